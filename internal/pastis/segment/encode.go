package segment

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
)

// Each loop over a chunk's rows is a function of its own, so that its variables fit in
// registers.

// putChunk stores rows as a chunk at the start of dst, and returns its size. It widens
// bounds to hold them.
func putChunk(dst *chunkBytes, rows []fixed.Row, code *timeCode, bounds *boxtree.Box) int {
	first, last := &rows[0], &rows[len(rows)-1]
	le.PutUint64(dst[:], uint64(first.ID))
	if len(rows) == 1 {
		bounds.AddEntry(first.Time, first.Pos)
		putHead(dst, first.Pos, first.Vel, 0, first.Time-code.epoch)
		return chunkHeadBytes + code.timeBytes
	}
	stride := (last.Time - first.Time) / geo.Time(len(rows)-1)
	base, late, corner, far := placeRange(rows, stride)
	least, most, changes := velocityRange(rows)
	size, spread := far-corner, most-least
	s := shapeOf(len(rows), uint64(late-base), size.X(), size.Y(), spread.SpeedCode(), spread.HeadingCode())
	if others := uint(len(rows) - 1); (others-uint(bits.OnesCount(changes)))*(s.speed()+s.heading()) > others {
		s |= velocityRuns
	}
	bounds.Add(first.Time, corner)
	bounds.Add(last.Time, far)

	putHead(dst, corner, least, s, base-code.epoch)
	le.PutUint64(dst[chunkHeadBytes+code.timeBytes:], uint64(stride))
	w := bitWriter{at: 8 * uint(chunkHeadBytes+2*code.timeBytes)}
	if s.place() <= wordBits {
		w = w.putPlaces(dst, rows, s, base, stride, corner)
	} else {
		for i := range rows {
			t, p := uint64(rows[i].Time-base-geo.Time(i)*stride), rows[i].Pos-corner
			w = w.put(dst, t, s.time()).put(dst, uint64(p.X()), s.x()).put(dst, uint64(p.Y()), s.y())
		}
	}
	return int(w.putVelocities(dst, rows, s, least, changes).at+7) / 8
}

func putHead(dst *chunkBytes, corner fixed.Pos, least fixed.Vel, s shape, base geo.Time) {
	le.PutUint64(dst[8:], uint64(corner))
	le.PutUint32(dst[16:], uint32(least))
	le.PutUint32(dst[20:], uint32(s))
	le.PutUint64(dst[chunkHeadBytes:], uint64(base))
}

// placeRange returns the range of the rows' times less their multiples of stride, and the
// corners of their positions.
func placeRange(rows []fixed.Row, stride geo.Time) (early, late geo.Time, corner, far fixed.Pos) {
	early, late = rows[0].Time, rows[0].Time
	west, south := rows[0].Pos.X(), rows[0].Pos.Y()
	east, north, predicted := west, south, geo.Time(0)
	for i := 1; i < len(rows); i++ {
		predicted += stride
		t, p := rows[i].Time-predicted, rows[i].Pos
		early, late = min(early, t), max(late, t)
		west, east = min(west, p.X()), max(east, p.X())
		south, north = min(south, p.Y()), max(north, p.Y())
	}
	return early, late, fixed.At(west, south), fixed.At(east, north)
}

// velocityRange returns the least and the greatest of each code. Bit i of changes says that
// the velocity changes after row i.
func velocityRange(rows []fixed.Row) (least, most fixed.Vel, changes uint) {
	// The heading is the high half, so whole values are ordered by it.
	next := rows[len(rows)-1].Vel
	left, right, slow, fast := next, next, next<<16, next<<16
	for i := len(rows) - 2; i >= 0; i-- {
		v := rows[i].Vel
		changes, next = 2*changes+uint(min(v^next, 1)), v
		left, right = min(left, v), max(right, v)
		slow, fast = min(slow, v<<16), max(fast, v<<16)
	}
	return fixed.VelOf(uint16(slow>>16), left.HeadingCode()), fixed.VelOf(uint16(fast>>16), right.HeadingCode()), changes
}

// A bitWriter appends fields of up to wordBits bits. It stores eight bytes at a time.
type bitWriter struct {
	at      uint   // the next bit
	pending uint64 // the bits so far of the byte that holds it
}

func (w bitWriter) put(dst *chunkBytes, v uint64, width uint) bitWriter {
	used := w.at & 7
	pending := w.pending | v<<used
	le.PutUint64(dst[w.at>>3%chunkReach:], pending)
	return bitWriter{w.at + width, pending >> ((used + width) & 56)}
}

// putPlaces appends the time, X and Y of each row, which fit in one field.
func (w bitWriter) putPlaces(dst *chunkBytes, rows []fixed.Row, s shape, predicted, stride geo.Time, corner fixed.Pos) bitWriter {
	width, xUnit, yUnit := s.place(), mask(s.time())+1, mask(s.time()+s.x())+1
	for i := range rows {
		p := rows[i].Pos - corner
		w = w.put(dst, uint64(rows[i].Time-predicted)+uint64(p.X())*xUnit+uint64(p.Y())*yUnit, width)
		predicted += stride
	}
	return w
}

func (w bitWriter) putVelocities(dst *chunkBytes, rows []fixed.Row, s shape, least fixed.Vel, changes uint) bitWriter {
	width, headingUnit := s.speed()+s.heading(), mask(s.speed())+1
	if width == 0 {
		return w
	}
	stored := uint(mask(uint(len(rows))))
	if s&velocityRuns != 0 {
		w, stored = w.put(dst, uint64(changes), uint(len(rows)-1)), 2*changes+1
	}
	for ; stored != 0; stored &= stored - 1 {
		v := rows[bits.TrailingZeros(stored)].Vel - least
		w = w.put(dst, uint64(v.SpeedCode())+uint64(v.HeadingCode())*headingUnit, width)
	}
	return w
}
