package record

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const posWidth = 8

// AppendRows appends the payload of a [Rows] record.
//
// It is on the update path, so it packs to whole bytes and all rows of a record
// have one width: each field is then one store with no branch. An ID is kept
// as the low bytes in which it may differ from the first, a time as its
// distance from the least.
func AppendRows(dst []byte, rows []fixed.Row, arrival geo.Time) []byte {
	var first fixed.Row
	if len(rows) > 0 {
		first = rows[0]
	}
	var idBits geo.ID
	var velBits fixed.Vel
	least, most := first.Time, first.Time
	for i := range rows {
		r := &rows[i]
		idBits |= r.ID ^ first.ID
		velBits |= r.Vel
		least, most = min(least, r.Time), max(most, r.Time)
	}
	idWidth, timeWidth, velWidth := width(uint64(idBits)), width(uint64(most-least)), width(uint64(velBits))

	dst = binary.AppendVarint(dst, int64(arrival))
	dst = binary.AppendVarint(dst, int64(least-arrival))
	dst = binary.AppendUvarint(dst, uint64(first.ID))
	dst = append(dst, byte(idWidth), byte(timeWidth), byte(velWidth))
	dst = binary.AppendUvarint(dst, uint64(len(rows)))

	// A store writes a whole word, and the next one overwrites its surplus.
	const surplus = 8
	at, stride := len(dst), idWidth+timeWidth+posWidth+velWidth
	end := at + len(rows)*stride
	dst = slices.Grow(dst, end+surplus-at)[:end+surplus]
	for i := range rows {
		r, out := &rows[i], dst[at:]
		binary.LittleEndian.PutUint64(out, uint64(r.ID^first.ID))
		binary.LittleEndian.PutUint64(out[idWidth:], uint64(r.Time-least))
		binary.LittleEndian.PutUint64(out[idWidth+timeWidth:], uint64(r.Pos))
		binary.LittleEndian.PutUint32(out[idWidth+timeWidth+posWidth:], uint32(r.Vel))
		at += stride
	}
	return dst[:end]
}

func width(v uint64) int { return (bits.Len64(v) + 7) / 8 }

// DecodeRows appends the rows of a payload that [AppendRows] made. It refuses a
// row that no engine in that space could have accepted.
func DecodeRows(dst []fixed.Row, payload []byte, space *fixed.Space) (rows []fixed.Row, arrival geo.Time, err error) {
	r := NewReader(payload)
	arrival = geo.Time(r.Varint())
	least := arrival + geo.Time(r.Varint())
	first := geo.ID(r.Uvarint())
	idWidth, timeWidth, velWidth := int(r.Byte()), int(r.Byte()), int(r.Byte())
	if idWidth > 8 || timeWidth > 8 || velWidth > 4 {
		return dst, 0, ErrMalformed
	}
	for range r.Count(idWidth + timeWidth + posWidth + velWidth) {
		row := fixed.Row{
			ID:   first ^ geo.ID(r.Uint(idWidth)),
			Time: least + geo.Time(r.Uint(timeWidth)),
			Pos:  fixed.Pos(r.Uint(posWidth)),
			Vel:  fixed.Vel(r.Uint(velWidth)),
		}
		if !possible(space, row) {
			return dst, 0, ErrMalformed
		}
		dst = append(dst, row)
	}
	return dst, arrival, r.Close()
}

// A Group is a number of consecutive rows that arrived at one time.
type Group struct {
	Rows    int
	Arrival geo.Time
}

// AppendRowGroups appends the payload of a [RowGroups] record: the groups, of which there
// is at least one, and then the payload of a [Rows] record with the arrival of the first.
func AppendRowGroups(dst []byte, rows []fixed.Row, groups []Group) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(groups)))
	previous := groups[0].Arrival
	for _, g := range groups {
		dst = binary.AppendVarint(binary.AppendUvarint(dst, uint64(g.Rows)), int64(g.Arrival-previous))
		previous = g.Arrival
	}
	return AppendRows(dst, rows, groups[0].Arrival)
}

// DecodeRowGroups returns what [AppendRowGroups] was given, in the memory of rows and groups.
func DecodeRowGroups(rows []fixed.Row, groups []Group, payload []byte, space *fixed.Space) ([]fixed.Row, []Group, error) {
	r, total := NewReader(payload), 0
	groups = groups[:0]
	for range r.Count(2) {
		g := Group{Rows: r.Count(posWidth), Arrival: geo.Time(r.Varint())}
		groups, total = append(groups, g), total+g.Rows
	}
	rows, arrival, err := DecodeRows(rows[:0], r.rest, space)
	if err != nil || total != len(rows) {
		return nil, nil, ErrMalformed
	}
	for i := range groups {
		arrival += groups[i].Arrival
		groups[i].Arrival = arrival
	}
	return rows, groups, nil
}

// greatestVel has the greatest speed code and the greatest heading code.
var greatestVel, _ = fixed.PackVel(geo.Moving(fixed.MaxSpeed, 359.9))

func possible(space *fixed.Space, r fixed.Row) bool {
	return r.Time >= geo.MinTime && r.Time <= geo.MaxTime && (r.IsTombstone() || space.All().Contains(r.Pos)) &&
		r.Vel.SpeedCode() <= greatestVel.SpeedCode() && r.Vel.HeadingCode() <= greatestVel.HeadingCode()
}
