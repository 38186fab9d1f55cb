package object

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A previous is the fix before an object's newest, delta-coded in one word. Its low
// five bits are a width w. Above them come the steps in X and in Y, zigzag-coded in w
// bits each, and then the time that has passed. Ten seconds leave room for 45 km on
// Earth, and a day for 350 m. Two widths mean something else:
//
//	noFix   there is no position, and the rest is the time that has passed
//	farFix  the fix did not fit, and the rest is its index in the table's overflow
type previous uint64

const (
	widthBits = 5
	widthMask = 1<<widthBits - 1
	noFix     = widthMask - 1
	farFix    = widthMask
)

// A fix is a previous position and time in full.
type fix struct {
	pos  fixed.Pos
	time geo.Time
}

// zigzag returns the steps from one position to another, each with its sign in bit 0.
func zigzag(from, to fixed.Pos) (x, y uint64) {
	dx, dy := int32(to-from), int32(to>>32-from>>32)
	return uint64(uint32(dx<<1 ^ dx>>31)), uint64(uint32(dy<<1 ^ dy>>31))
}

func unzigzag(z uint32) uint32 { return z>>1 ^ -(z & 1) }

// delta returns the code of zigzag-coded steps and the time that they took, if they fit.
func delta(x, y uint64, elapsed geo.Time) (_ previous, fits bool) {
	w := uint64(bits.Len64(x | y | 1))
	code := x | (y|uint64(elapsed)<<(w&63))<<(w&63)
	return previous(code<<widthBits | w), uint64(bits.Len64(uint64(elapsed)|1))+2*w <= 64-widthBits
}

// setPrevious gives a record its previous fix, for when it will hold row.
func (t *Table) setPrevious(r *Record, f fix, row *fixed.Row) {
	x, y := zigzag(row.Pos, f.pos)
	code, fits := delta(x, y, row.Time-f.time)
	if f.pos == fixed.Nowhere {
		code, fits = previous(row.Time-f.time)<<widthBits|noFix, f.time <= row.Time
	}
	switch wasFar := r.prev&widthMask == farFix; {
	case fits && wasFar:
		t.spareFar = append(t.spareFar, uint32(r.prev>>widthBits))
	case wasFar:
		code = r.prev
	case !fits:
		code = t.newFar()
	}
	if !fits {
		far := &(*t.far.Load())[code>>widthBits]
		offheap.Release(&far.pos, f.pos)
		offheap.Release(&far.time, f.time)
	}
	offheap.Release(&r.prev, code)
}

// newFar returns the code of an unused entry of the overflow.
func (t *Table) newFar() previous {
	if len(t.spareFar) == 0 {
		var old []fix
		if p := t.far.Load(); p != nil {
			old = *p
		}
		grown := make([]fix, len(old)*5/4+4)
		for i := copy(grown, old); i < len(grown); i++ {
			t.spareFar = append(t.spareFar, uint32(i))
		}
		t.far.Store(&grown)
		t.pool.heap.Add(farBytes * int64(len(grown)-len(old)))
	}
	last := len(t.spareFar) - 1
	i := t.spareFar[last]
	t.spareFar = t.spareFar[:last]
	return previous(i)<<widthBits | farFix
}

const farBytes = 16 + 4

// previous returns the fix that a code stands for, before the given position and time.
func (t *Table) previous(code previous, pos fixed.Pos, time geo.Time) fix {
	switch w, rest := code&widthMask, uint64(code>>widthBits); w {
	case noFix:
		return fix{fixed.Nowhere, time - geo.Time(rest)}
	case farFix:
		far := &(*t.far.Load())[rest]
		return fix{offheap.Load(&far.pos), offheap.Load(&far.time)}
	default:
		mask := uint64(1)<<w - 1
		x, y := unzigzag(uint32(rest&mask)), unzigzag(uint32(rest>>w&mask))
		return fix{fixed.At(pos.X()+x, pos.Y()+y), time - geo.Time(rest>>(2*w))}
	}
}
