package grids

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// SerialPGrid is PGrid with snapshots. Every update keeps the tuple before it,
// and a query reads the one that was current when it began.
//
// Two gaps in the paper's listing are closed. An update stamped before a query
// may still be writing when the query passes, and the query would then see
// neither tuple, so a query first waits for such updates. And a tuple that fills
// a hole can be met twice, so a cell is searched for duplicates if it saw a deletion.
var SerialPGrid = index.Kind{
	Name:           "serialpgrid",
	Summary:        "PGrid with two versions of every object",
	Answers:        index.Range | index.Nearest,
	Parallel:       true,
	Gridded:        true,
	AssumesOneMove: true,
	Parameters:     []index.Parameter{serialPGridTuning.bucket()},
	Open: func(c index.Config) (index.Index, error) {
		g := &serialPGrid{writers: make([]writer, c.Threads)}
		if err := g.init(c, serialPGridTuning); err != nil {
			return nil, err
		}
		for i := range g.writers {
			g.writers[i].time.Store(idle)
		}
		return g.Opened(g)
	},
}

var serialPGridTuning = tuning{cell: 2000, occupancy: 24, shift: 8}

type serialPGrid struct {
	versioned
	writers []writer // by thread
}

// A writer's time is no later than the stamp of the update that it is making.
type writer struct {
	time atomic.Uint64
	_    [56]byte
}

const idle = math.MaxUint64

func (g *serialPGrid) Update(thread int, batch []geo.Report) error {
	announced := &g.writers[thread].time
	announced.Store(0)
	defer announced.Store(idle)
	for i := range batch {
		time := g.clock.Load()
		if announced.Load() != time {
			announced.Store(time)
		}
		t := tupleOf(&batch[i])
		to := g.Cell(t.pos)
		e, added := g.entries.At(t.id)
		e.Lock()
		if e.old.slot != 0 && e.old.cell == to {
			g.tuples[e.old.slot].write(t, time<<timeShift)
			e.old, e.current = e.current, e.old
		} else {
			g.purge(thread, e)
			e.old, e.current = e.current, g.insert(thread, to, t, time)
		}
		if !added {
			g.tuples[e.old.slot].retire(time)
		}
		e.Unlock()
	}
	return nil
}

func (g *serialPGrid) begin() view {
	now := g.clock.Add(1)
	for i := range g.writers {
		index.Spin(func() bool { return g.writers[i].time.Load() >= now })
	}
	return view{bornBefore: now, deletedSince: now}
}

func (g *serialPGrid) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	v, rect := g.begin(), index.Rect(box)
	g.Each(g.Window(rect), func(cell, _, _ int) {
		deletions := &g.cells[cell].deletions
		start, before := len(dst), deletions.Load()
		if dst = g.collect(dst, cell, v, rect); before%2 == 1 || deletions.Load() != before {
			slices.Sort(dst[start:])
			dst = dst[:start+len(slices.Compact(dst[start:]))]
		}
	})
	return dst, nil
}

func (g *serialPGrid) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	return g.nearest(&g.searchers[thread], g.begin(), dst, p, k), nil
}
