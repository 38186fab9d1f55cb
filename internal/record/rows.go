package record

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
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

// greatestVel has the greatest speed code and the greatest heading code.
var greatestVel, _ = fixed.PackVel(geo.Moving(fixed.MaxSpeed, 359.9))

func possible(space *fixed.Space, r fixed.Row) bool {
	return r.Time >= geo.MinTime && r.Time <= geo.MaxTime && (r.IsRemoval() || space.All().Contains(r.Pos)) &&
		r.Vel.SpeedCode() <= greatestVel.SpeedCode() && r.Vel.HeadingCode() <= greatestVel.HeadingCode()
}

// A StateEncoder builds the payload of a [States] record. Times are kept as
// distances from those of the state before. The zero value is ready.
type StateEncoder struct {
	Payload       []byte
	time, arrival geo.Time
}

// MaxStateSize is the most bytes that one state adds to a payload.
const MaxStateSize = 8 + 2*posWidth + 4 + 3*binary.MaxVarintLen64

// Add appends an object's state and the time at which it was last heard of.
func (e *StateEncoder) Add(s query.State, arrival geo.Time) {
	b := binary.LittleEndian.AppendUint64(e.Payload, uint64(s.Row.ID))
	b = binary.LittleEndian.AppendUint64(b, uint64(s.Row.Pos))
	b = binary.LittleEndian.AppendUint32(b, uint32(s.Row.Vel))
	b = binary.LittleEndian.AppendUint64(b, uint64(s.PrevPos))
	b = binary.AppendVarint(b, int64(s.Row.Time-e.time))
	b = binary.AppendVarint(b, int64(arrival-e.arrival))
	if s.PrevPos != fixed.Nowhere {
		b = binary.AppendVarint(b, int64(s.Row.Time-s.PrevTime))
	}
	e.Payload, e.time, e.arrival = b, s.Row.Time, arrival
}

// DecodeStates calls add for each state of a payload that a [StateEncoder] made.
func DecodeStates(payload []byte, space *fixed.Space, add func(s query.State, arrival geo.Time)) error {
	var time, arrival geo.Time
	r := NewReader(payload)
	for r.More() {
		var s query.State
		s.Row.ID, s.Row.Pos, s.Row.Vel = geo.ID(r.Uint64()), fixed.Pos(r.Uint64()), fixed.Vel(r.Uint(4))
		s.PrevPos = fixed.Pos(r.Uint64())
		time += geo.Time(r.Varint())
		arrival += geo.Time(r.Varint())
		s.Row.Time = time
		if s.PrevPos != fixed.Nowhere {
			s.PrevTime = time - geo.Time(r.Varint())
		}
		if r.bad || !possible(space, s.Row) || !possible(space, fixed.Row{Time: s.PrevTime, Pos: s.PrevPos}) {
			return ErrMalformed
		}
		add(s, arrival)
	}
	return nil
}
