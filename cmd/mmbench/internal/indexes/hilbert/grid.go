package hilbert

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Grid cuts its bounds into 1<<Order columns and as many rows. The cells on its
// border reach outwards without end.
type Grid struct {
	Bounds fixed.Rect
	Order  int // at most 31
}

func (g Grid) locate(p fixed.Pos) (col, row int) {
	cut := func(v, least, most uint32) int {
		return int(uint64(min(max(v, least), most)-least) << g.Order / (uint64(most-least) + 1))
	}
	return cut(p.X(), g.Bounds.Min.X(), g.Bounds.Max.X()), cut(p.Y(), g.Bounds.Min.Y(), g.Bounds.Max.Y())
}

// Place returns the place along the curve of the cell of a position.
func (g Grid) Place(p fixed.Pos) uint64 {
	col, row := g.locate(p)
	return Place(col, row, g.Order)
}

// Window returns the cells that meet a Rect.
func (g Grid) Window(r fixed.Rect) (w index.Window) {
	w.West, w.South = g.locate(r.Min)
	w.East, w.North = g.locate(r.Max)
	return w
}
