package grids

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// UGrid is the single-threaded grid from which the others descend.
var UGrid = index.Kind{
	Name:       "u-grid",
	Summary:    "a grid with a table by ID, for one thread",
	Answers:    index.Range | index.Positions | index.Nearest,
	Gridded:    true,
	Parameters: []index.Parameter{uGridTuning.bucket()},
	Open: func(c index.Config) (index.Index, error) {
		g := &uGrid{}
		if err := g.init(c, uGridTuning); err != nil {
			return nil, err
		}
		return g.Opened(g)
	},
}

var uGridTuning = tuning{cell: 1000, occupancy: 8, shift: 7}

type uGrid struct {
	plain
	hits []tuple // scratch for Positions
}

func (g *uGrid) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		g.move(tupleOf(&batch[i]))
	}
	return nil
}

func (g *uGrid) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return g.within(dst, box), nil
}

// Positions selects tuples without a branch, as Range does, and then converts the hits.
func (g *uGrid) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	rect := index.Rect(box)
	g.Each(g.Window(rect), func(number, _, _ int) {
		c := &g.cells[number]
		if c.count == 0 {
			return
		}
		hits, n := slices.Grow(g.hits[:0], int(c.count))[:c.count], 0
		for tuples := range g.buckets(c) {
			for _, t := range tuples {
				hits[n] = t
				n += index.Inside(rect, t.pos)
			}
		}
		for _, t := range hits[:n] {
			dst = append(dst, index.Position{ID: t.id, Point: fixed.Earth.Point(t.pos)})
		}
		g.hits = hits
	})
	return dst, nil
}

func (g *uGrid) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	return g.nearest(&g.searchers[0].best, dst, p, k), nil
}
