package grids

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// PrefetchingUGrid is u-Grid with group prefetching, which the engine uses for
// batches too. It shows how much of the engine's lead is due to that alone.
var PrefetchingUGrid = index.Kind{
	Name:       "u-grid-prefetch",
	Summary:    "u-Grid with the engine's group prefetch for batches",
	Answers:    UGrid.Answers,
	Gridded:    true,
	Parameters: []index.Parameter{uGridTuning.bucket()},
	Open: func(c index.Config) (index.Index, error) {
		g := &prefetchingUGrid{}
		if err := g.init(c, uGridTuning); err != nil {
			return nil, err
		}
		return g.Opened(g)
	},
}

// groupSize is how many reports go through each stage together.
const groupSize = 64

type prefetchingUGrid struct {
	uGrid
	steps [groupSize]step
	lines [3 * groupSize]uintptr
}

// A step is a report on its way through the stages.
type step struct {
	tuple
	to    uint32 // cell
	place *place
	added bool
}

func (g *prefetchingUGrid) Update(thread int, batch []geo.Report) error {
	if len(batch) == 1 {
		return g.uGrid.Update(thread, batch)
	}
	for group := range slices.Chunk(batch, groupSize) {
		steps := g.steps[:len(group)]
		g.prefetchPlaces(group, steps)
		g.prefetchTuples(steps)
		g.prefetchMoves(steps)
		for i := range steps {
			g.apply(&steps[i])
		}
	}
	return nil
}

// prefetchPlaces converts the reports while their entries of the table load.
func (g *prefetchingUGrid) prefetchPlaces(group []geo.Report, steps []step) {
	for i := range group {
		g.lines[i] = g.places.Address(group[i].ID)
	}
	simd.Prefetch(g.lines[:len(group)])
	for i := range group {
		s := &steps[i]
		s.tuple = tupleOf(&group[i])
		s.to = g.Cell(s.pos)
	}
}

// prefetchTuples asks for each object's tuple, and for both cells if it moves.
func (g *prefetchingUGrid) prefetchTuples(steps []step) {
	lines := g.lines[:0]
	for i := range steps {
		s := &steps[i]
		s.place, s.added = g.places.At(s.id)
		lines = append(lines, index.Address(&g.tuples[s.place.slot]))
		if s.place.cell != s.to {
			lines = append(lines, index.Address(&g.cells[s.place.cell]), index.Address(&g.cells[s.to]))
		}
	}
	simd.Prefetch(lines)
}

// prefetchMoves asks for the last tuples of the cells that objects leave and enter.
func (g *prefetchingUGrid) prefetchMoves(steps []step) {
	lines := g.lines[:0]
	for i := range steps {
		if s := &steps[i]; s.place.cell != s.to {
			from, to := g.last(&g.cells[s.place.cell]), g.last(&g.cells[s.to])
			lines = append(lines, index.Address(&g.tuples[from]), index.Address(&g.tuples[to]))
		}
	}
	simd.Prefetch(lines)
}

// apply is [plain.move] for a report whose place has been looked up.
func (g *prefetchingUGrid) apply(s *step) {
	switch {
	case s.added:
		g.insert(0, s.place, s.to, s.tuple)
	case s.place.cell == s.to:
		g.tuples[s.place.slot].pos = s.pos
	default:
		g.remove(0, s.place)
		g.insert(0, s.place, s.to, s.tuple)
	}
}
