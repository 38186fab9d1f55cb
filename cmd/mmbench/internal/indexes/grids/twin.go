package grids

import (
	"time"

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
	Parameters:  []index.Parameter{twinGridTuning.bucket(), mostStale},
	Open: func(c index.Config) (index.Index, error) {
		g := &twinGrid{}
		if err := g.init(c, twinGridTuning); err != nil {
			return nil, err
		}
		g.twin = g.layout
		g.twin.allocate(&g.Memory, len(g.next))
		g.lag(c, &g.twin, func() { g.onAllThreads(g.clone) })
		return g.Opened(g)
	},
}

var twinGridTuning = tuning{cell: 2000, occupancy: 24, shift: 6}

type twinGrid struct {
	lagging
	twin layout
}

func (g *twinGrid) Update(thread int, batch []geo.Report) error {
	g.hide(len(batch), func() { g.updateLatched(thread, batch) })
	return nil
}

// What TwinGrid measures of itself.
const (
	Snapshotting = "snapshotting, %"
	Processing   = "processing, %"
	Snapshots    = "snapshots a second"
)

func (g *twinGrid) Measure(turn time.Duration) map[string]float64 {
	return g.measure(turn, Snapshotting, Processing, Snapshots)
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
