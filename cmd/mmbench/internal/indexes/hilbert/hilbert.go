// Package hilbert numbers the cells of a square grid along a Hilbert curve.
package hilbert

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"

// The Hilbert curve through a square has one of four orientations. A quadrant is
// numbered 2x+y. For each orientation, step says when the curve visits a quadrant,
// quadrant is its inverse, and inner is the curve's orientation in the quadrant.
var (
	step     = [4][4]uint64{{0, 1, 3, 2}, {0, 3, 1, 2}, {2, 3, 1, 0}, {2, 1, 3, 0}}
	quadrant = [4][4]int{{0, 1, 3, 2}, {0, 2, 3, 1}, {3, 2, 0, 1}, {3, 1, 0, 2}}
	inner    = [4][4]int{{1, 0, 3, 0}, {0, 2, 1, 1}, {2, 1, 2, 3}, {3, 3, 0, 2}}
)

// Place returns the place of a cell along the curve through a square of side 1<<order.
func Place(col, row, order int) (place uint64) {
	orientation := 0
	for bit := order - 1; bit >= 0; bit-- {
		q := col>>bit&1<<1 | row>>bit&1
		place, orientation = place<<2|step[orientation][q], inner[orientation][q]
	}
	return place
}

// A Run is consecutive places, its last included.
type Run struct{ First, Last uint64 }

// AppendRuns appends the ascending runs that make up a window of the square, whose
// places are counted from first.
func AppendRuns(dst []Run, w index.Window, order int, first uint64) []Run {
	return square{order: order, first: first}.appendRuns(dst, &w)
}

// A square is a part of the grid that the curve fills before it goes on.
type square struct {
	col, row, order, orientation int
	first                        uint64
}

// appendRuns appends the ascending runs that make up what s has of a window.
func (s square) appendRuns(dst []Run, w *index.Window) []Run {
	side := 1 << s.order
	if s.col >= w.West && s.col+side-1 <= w.East && s.row >= w.South && s.row+side-1 <= w.North {
		last := s.first + uint64(side*side) - 1
		if n := len(dst) - 1; n >= 0 && dst[n].Last+1 == s.first {
			dst[n].Last = last
			return dst
		}
		return append(dst, Run{s.first, last})
	}
	side /= 2
	for i, q := range quadrant[s.orientation] {
		if col, row := s.col+q>>1*side, s.row+q&1*side; col <= w.East && col+side > w.West && row <= w.North && row+side > w.South {
			dst = square{col, row, s.order - 1, inner[s.orientation][q], s.first + uint64(i*side*side)}.appendRuns(dst, w)
		}
	}
	return dst
}
