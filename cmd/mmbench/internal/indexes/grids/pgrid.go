package grids

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// PGrid is the paper's own index, with OLFIT. An update inside a cell overwrites
// the object's tuple. One into another cell inserts a tuple and marks the old
// one, which stays for running queries until the object's next update.
var PGrid = index.Kind{
	Name:           "pgrid",
	Summary:        "PGrid as published, with OLFIT",
	Answers:        index.Range | index.Nearest,
	Parallel:       true,
	Gridded:        true,
	AssumesOneMove: true,
	Parameters:     []index.Parameter{pGridTuning.bucket()},
	Open: func(c index.Config) (index.Index, error) {
		g := &pGrid{}
		if err := g.init(c, pGridTuning); err != nil {
			return nil, err
		}
		return g.Opened(g)
	},
}

var pGridTuning = tuning{cell: 2000, occupancy: 24, shift: 8}

type pGrid struct{ versioned }

func (g *pGrid) Update(thread int, batch []geo.Report) error {
	for i := range batch {
		t := tupleOf(&batch[i])
		to := g.Cell(t.pos)
		e, added := g.entries.At(t.id)
		e.Lock()
		g.purge(thread, e)
		switch {
		case added:
			e.current = g.insert(thread, to, t, 0)
		case e.current.cell == to:
			// No query reads a live tuple's time, so this is a single word.
			g.tuples[e.current.slot].pos.Store(uint64(t.pos))
		default:
			e.old, e.current = e.current, g.insert(thread, to, t, 0)
			// The clock is read only now: a query that starts later finds the new tuple.
			g.tuples[e.old.slot].retire(g.clock.Load())
		}
		e.Unlock()
	}
	return nil
}

// begin starts a query, which sees every live tuple and those deleted while it runs.
func (g *pGrid) begin() view { return view{bornBefore: 1, deletedSince: g.clock.Add(1)} }

func (g *pGrid) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	v, rect, start := g.begin(), index.Rect(box), len(dst)
	g.Each(g.Window(rect), func(cell, _, _ int) { dst = g.collect(dst, cell, v, rect) })
	seen := &g.searchers[thread].seen
	seen.reset(len(dst) - start)
	distinct := dst[:start]
	for _, id := range dst[start:] {
		if seen.add(id) {
			distinct = append(distinct, id)
		}
	}
	return distinct, nil
}

func (g *pGrid) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	return g.nearest(&g.searchers[thread], g.begin(), dst, p, k), nil
}
