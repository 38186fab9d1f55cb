package oracle

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// A Cell is a cell of a grid, and how many objects and reports it holds.
type Cell struct {
	Box              geo.Box
	Objects, Reports int
}

// CellAt returns the square that holds a stored point, of those whose edges are the
// multiples of a side in the coordinates.
func (w *World) CellAt(p geo.Point, side float64) geo.Box {
	perUnit := w.space.StepsPerUnit()
	steps := math.Round(side * perUnit)
	edges := func(coordinate float64) (float64, float64) {
		n := math.Floor(math.Round(coordinate*perUnit) / steps)
		return n * steps / perUnit, (n + 1) * steps / perUnit
	}
	var b geo.Box
	b.Min.X, b.Max.X = edges(p.X)
	b.Min.Y, b.Max.Y = edges(p.Y)
	return b
}

// Density returns the cells that hold a report of the view, by south edge and then west.
func (v View) Density(side float64) (cells []Cell) {
	reports := make(map[geo.Box][]geo.ID)
	for _, r := range v.Reports() {
		box := v.world.CellAt(r.Point, side)
		reports[box] = append(reports[box], r.ID)
	}
	for box, ids := range reports {
		cells = append(cells, Cell{box, len(slices.Compact(ids)), len(ids)})
	}
	slices.SortFunc(cells, func(a, b Cell) int {
		return cmp.Or(cmp.Compare(a.Box.Min.Y, b.Box.Min.Y), cmp.Compare(a.Box.Min.X, b.Box.Min.X))
	})
	return cells
}
