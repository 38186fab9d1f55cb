package grids

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// TwinGrid updates one grid under cell latches and queries a twin without any.
// To catch up, all threads copy the one over the other. That copies the empty
// part of every bucket too, so it wants large cells and small buckets.
var TwinGrid = index.Kind{
	Name:        "twingrid",
	Summary:     "queries read a copy that is at most 2% stale",
	Answers:     index.Range | index.Nearest,
	Parallel:    true,
	Gridded:     true,
	OwnsThreads: true,
	Open: func(c index.Config) (index.Index, error) {
		g := &twinGrid{}
		if err := g.init(c, tuning{cell: 2000, occupancy: 24, shift: 6}); err != nil {
			return nil, err
		}
		g.twin = g.layout
		g.twin.allocate(&g.Memory, len(g.next))
		g.objects, g.visible, g.catchUp = c.Objects, &g.twin, func() { g.onAllThreads(g.clone) }
		return g.Opened(g)
	},
}

type twinGrid struct {
	lagging
	twin layout
}

func (g *twinGrid) Update(thread int, batch []geo.Report) error {
	g.hide(len(batch), func() { g.updateLatched(thread, batch) })
	return nil
}

func (g *twinGrid) clone(thread int) {
	threads, used := len(g.searchers), int(g.pool.used)
	copyPart(g.twin.cells, g.cells, thread, threads)
	copyPart(g.twin.next, g.next[:used], thread, threads)
	copyPart(g.twin.tuples, g.tuples[:used<<g.shift], thread, threads)
}

func copyPart[T any](dst, src []T, part, parts int) {
	from, to := len(src)*part/parts, len(src)*(part+1)/parts
	copy(dst[from:], src[from:to])
}
