package grids

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// UGrid is the single-threaded grid from which the others descend.
var UGrid = index.Kind{
	Name:    "u-grid",
	Summary: "a grid with a table by ID, for one thread",
	Answers: index.Range | index.Nearest,
	Gridded: true,
	Open: func(c index.Config) (index.Index, error) {
		g := &uGrid{}
		if err := g.init(c, tuning{cell: 1000, occupancy: 8, shift: 7}); err != nil {
			return nil, err
		}
		return g.Opened(g)
	},
}

type uGrid struct{ plain }

func (g *uGrid) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		g.move(tupleOf(&batch[i]))
	}
	return nil
}

func (g *uGrid) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return g.within(dst, box), nil
}

func (g *uGrid) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	return g.nearest(&g.searchers[0].best, dst, p, k), nil
}
