package text

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A posting lists a note under a term. It has the note's row and its quantized place
// and time, so that a search skips most notes without reading them.
//
//	row (19 bits) | 0 | time (14) | 0 | Y (14) | 0 | X (14)
//
// The free bits let one subtraction compare all three.
type posting uint64

const (
	coarseBits = 14
	axisBits   = coarseBits + 1
	rowShift   = 3 * axisBits
	freeBits   = posting(1|1<<axisBits|1<<(2*axisBits)) << coarseBits

	// This fails to compile unless a posting can hold every row of the fullest subindex.
	_ = posting((maxWeight/noteWeight + 1) << rowShift)
)

// firstOf returns the least posting that a row can have.
func firstOf(row int) posting { return posting(row) << rowShift }

func (p posting) row() int { return int(p >> rowShift) }

// quantize returns the posting of row 0 at a place and time, clamped to b.
func (b *bounds) quantize(p fixed.Pos, t geo.Time) posting {
	axis := func(v, least, most int64) posting {
		return posting(min(max(v, least), most)-least) >> max(bits.Len64(uint64(most-least))-coarseBits, 0)
	}
	lo, hi := b.rect.Min, b.rect.Max
	return axis(int64(p.X()), int64(lo.X()), int64(hi.X())) |
		axis(int64(p.Y()), int64(lo.Y()), int64(hi.Y()))<<axisBits |
		axis(int64(t), int64(b.from), int64(b.to))<<(2*axisBits)
}

// A window is a search's box in place and time, quantized for one subindex.
type window struct{ least, most posting }

// skip returns the list from its first posting in the window on.
func (w window) skip(list []posting) []posting {
	for i, p := range list {
		if ((p|freeBits)-w.least)&((w.most|freeBits)-p)&freeBits == freeBits {
			return list[i:]
		}
	}
	return nil
}
