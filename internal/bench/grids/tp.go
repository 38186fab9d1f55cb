package grids

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/bench/index"
)

// TPGrid alternates between two phases. In the query phase, updates are only
// buffered and queries read the grid without latches. In the update phase, all
// threads apply their buffers under cell latches and queries wait.
var TPGrid = index.Kind{
	Name:     "tp-grid",
	Summary:  "update and query phases alternate; at most 2% stale",
	Answers:  index.Range | index.Nearest,
	Parallel: true,
	Gridded:  true,
	Open: func(c index.Config) (index.Index, error) {
		g := &tpGrid{buffers: make([][]tuple, c.Threads)}
		if err := g.init(c, tuning{cell: 1000, shift: 7}); err != nil {
			return nil, err
		}
		g.objects, g.visible, g.catchUp = c.Objects, &g.layout, g.drain
		return g.Opened(g)
	},
}

type tpGrid struct {
	lagging
	buffers [][]tuple // by thread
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

func (g *tpGrid) drain(thread int) {
	for _, t := range g.buffers[thread] {
		if len(g.buffers) == 1 {
			g.move(t)
		} else {
			g.moveLatched(thread, t)
		}
	}
	g.buffers[thread] = g.buffers[thread][:0]
}
