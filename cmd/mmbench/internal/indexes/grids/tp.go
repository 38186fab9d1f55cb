package grids

import (
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// TPGrid alternates between two phases. In the query phase, updates are only
// buffered and queries read the grid without latches. In the update phase, all
// threads apply the buffers under cell latches and queries wait.
var TPGrid = index.Kind{
	Name:        "tp-grid",
	Summary:     "update and query phases alternate; at most 2% stale",
	Answers:     index.Range | index.Nearest,
	Parallel:    true,
	Gridded:     true,
	OwnsThreads: true,
	Parameters:  []index.Parameter{tpGridTuning.bucket(), mostStale},
	Open: func(c index.Config) (index.Index, error) {
		g := &tpGrid{buffers: make([][]tuple, c.Threads), dealt: make([][]tuple, c.Threads)}
		if err := g.init(c, tpGridTuning); err != nil {
			return nil, err
		}
		g.lag(c, &g.layout, g.drain)
		return g.Opened(g)
	},
}

var tpGridTuning = tuning{cell: 1000, occupancy: 8, shift: 7}

type tpGrid struct {
	lagging
	buffers, dealt [][]tuple // by thread
}

func (g *tpGrid) Update(thread int, batch []geo.Report) error {
	g.hide(len(batch), func() {
		buffer := g.buffers[thread]
		for i := range batch {
			buffer = append(buffer, tupleOf(&batch[i]))
		}
		g.buffers[thread] = buffer
	})
	return nil
}

// What TP-Grid measures of itself.
const (
	UpdatePhase = "update phase, %"
	QueryPhase  = "query phase, %"
	Switches    = "phase switches a second"
)

func (g *tpGrid) Measure(turn time.Duration) map[string]float64 {
	return g.measure(turn, UpdatePhase, QueryPhase, Switches)
}

// drain repartitions the buffered updates among threads by object, since one thread
// may have buffered most of a phase.
func (g *tpGrid) drain() {
	threads := uint64(len(g.buffers))
	if threads == 1 {
		for _, t := range g.buffers[0] {
			g.move(t)
		}
	} else {
		for to := range g.dealt {
			g.dealt[to] = g.dealt[to][:0]
		}
		for _, buffer := range g.buffers {
			for _, t := range buffer {
				to := uint64(t.id) * 0xff51afd7ed558ccd >> 32 * threads >> 32
				g.dealt[to] = append(g.dealt[to], t)
			}
		}
		g.onAllThreads(func(thread int) {
			for _, t := range g.dealt[thread] {
				g.moveLatched(thread, t)
			}
		})
	}
	for thread := range g.buffers {
		g.buffers[thread] = g.buffers[thread][:0]
	}
}
