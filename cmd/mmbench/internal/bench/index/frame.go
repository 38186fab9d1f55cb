package index

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// maxCells bounds the directory of a dense grid, at about a gigabyte.
const maxCells = 1 << 26

// A Frame cuts bounds into a dense grid of cells, numbered row by row. The cells
// on its border reach outwards without end, so every position has a cell.
type Frame struct {
	Cols, Rows    int
	west, south   uint32
	width, height uint32 // of a cell, in steps
}

// NewFrame returns the frame of a configuration. Without a cell size it takes the
// preferred one, in metres, enlarged until the mean cell holds occupancy objects.
func NewFrame(c Config, preferred, occupancy float64) (Frame, error) {
	bounds := Rect(c.Bounds)
	across, along := float64(bounds.Max.X()-bounds.Min.X())+1, float64(bounds.Max.Y()-bounds.Min.Y())+1
	squeeze := max(math.Cos((c.Bounds.Min.Y+c.Bounds.Max.Y)/2*radians), 0.01)
	side := c.CellSize / fixed.Earth.StepLength()
	if side == 0 {
		side = max(preferred/fixed.Earth.StepLength(), math.Sqrt(across*squeeze*along*occupancy/float64(c.Objects)))
	}
	width, height := math.Ceil(min(side/squeeze, across)), math.Ceil(min(side, along))
	cols, rows := math.Ceil(across/width), math.Ceil(along/height)
	if cols*rows > maxCells {
		return Frame{}, fmt.Errorf("cells of %v m make a dense grid of more than %d; use larger cells", c.CellSize, maxCells)
	}
	return Frame{int(cols), int(rows), bounds.Min.X(), bounds.Min.Y(), uint32(width), uint32(height)}, nil
}

// Cells returns the number of cells.
func (f *Frame) Cells() int { return f.Cols * f.Rows }

// Locate returns the column and the row of a position.
func (f *Frame) Locate(p fixed.Pos) (col, row int) {
	col, row = int((max(p.X(), f.west)-f.west)/f.width), int((max(p.Y(), f.south)-f.south)/f.height)
	return min(col, f.Cols-1), min(row, f.Rows-1)
}

// Cell returns the number of the cell of a position.
func (f *Frame) Cell(p fixed.Pos) uint32 {
	col, row := f.Locate(p)
	return uint32(row*f.Cols + col)
}

// Rect returns the positions of a cell.
func (f *Frame) Rect(col, row int) fixed.Rect {
	all := fixed.Earth.All().Max
	west, east := edges(col, f.Cols, f.west, f.width, all.X())
	south, north := edges(row, f.Rows, f.south, f.height, all.Y())
	return fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

func edges(i, count int, origin, size, end uint32) (least, most uint32) {
	least, most = 0, end
	if i > 0 {
		least = origin + uint32(i)*size
	}
	if i < count-1 {
		most = origin + uint32(i+1)*size - 1
	}
	return least, most
}

// A Window is a block of cells, its last column and row included.
type Window struct {
	West, South, East, North int
}

// Window returns the cells that meet any of one Rect or more.
func (f *Frame) Window(rects ...fixed.Rect) (w Window) {
	hull := rects[0]
	for _, r := range rects[1:] {
		hull = hull.Union(r)
	}
	w.West, w.South = f.Locate(hull.Min)
	w.East, w.North = f.Locate(hull.Max)
	return w
}

// Widen returns the cells that meet r when its sides are moved out by so many
// steps, and a little more for rounding.
func (f *Frame) Widen(r fixed.Rect, west, south, east, north float64) Window {
	more := func(steps float64) float64 { return steps*(1+1e-6) + 2 }
	var rects [2]fixed.Rect
	return f.Window(fixed.Earth.AppendWindow(rects[:0],
		float64(r.Min.X())-more(west), float64(r.Min.Y())-more(south), float64(r.Max.X())+more(east), float64(r.Max.Y())+more(north))...)
}

// Each calls visit for every cell of w, row by row.
func (f *Frame) Each(w Window, visit func(cell, col, row int)) {
	for row := w.South; row <= w.North; row++ {
		for col := w.West; col <= w.East; col++ {
			visit(row*f.Cols+col, col, row)
		}
	}
}

// Reach returns the cells that can hold something nearer to p than best's bound.
func (f *Frame) Reach(p geo.Point, best *Best) Window {
	if !best.Full() {
		return Window{0, 0, f.Cols - 1, f.Rows - 1}
	}
	var rects [2]fixed.Rect
	ruler := fixed.Earth.Ruler(p)
	return f.Window(ruler.AppendReach(rects[:0], Metres(best.Bound))...)
}

// Spiral visits cells outwards from p until none can improve on best. It takes
// them in the order of Wu and Tan: ring by ring, and in each ring from the middle
// of the sides to the corners.
func (f *Frame) Spiral(p geo.Point, best *Best, visit func(cell, col, row int)) {
	x, y := f.Locate(Pos(p))
	visit(y*f.Cols+x, x, y)
	for level := 1; ; level++ {
		w := f.Reach(p, best)
		across, along := max(x-w.West, w.East-x), max(y-w.South, w.North-y)
		if level > max(across, along) {
			return
		}
		try := func(dx, dy int) {
			if col, row := x+dx, y+dy; col >= w.West && col <= w.East && row >= w.South && row <= w.North {
				visit(row*f.Cols+col, col, row)
			}
		}
		around := func(dx, dy int) {
			try(dx, dy)
			try(-dy, dx)
			try(-dx, -dy)
			try(dy, -dx)
		}
		for group := range min(level, across, along) + 1 {
			if around(level, group); group > 0 && group < level {
				around(level, -group)
			}
		}
	}
}
