package grids

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// Serial is u-Grid made serializable. An update holds its one or two cells
// alone. A query shares all of its cells before it reads any, and lets each go
// once read. Readers wait only for writers, who wait for nobody while they hold
// a latch, so there is no deadlock.
var Serial = index.Kind{
	Name:       "serial",
	Summary:    "u-Grid with two-phase locking of cells",
	Answers:    index.Range | index.Nearest,
	Parallel:   true,
	Gridded:    true,
	Parameters: []index.Parameter{serialTuning.bucket()},
	Open: func(c index.Config) (index.Index, error) {
		g := &serial{}
		if err := g.init(c, serialTuning); err != nil {
			return nil, err
		}
		return g.Opened(g)
	},
}

var serialTuning = tuning{cell: 1000, occupancy: 8, shift: 7}

type serial struct{ plain }

func (g *serial) Update(thread int, batch []geo.Report) error {
	g.updateLatched(thread, batch)
	return nil
}

func (g *serial) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	w := g.Window(rect)
	g.share(w)
	g.Each(w, func(cell, col, row int) {
		dst = g.collect(dst, rect, cell, col, row)
		g.cells[cell].RUnlock()
	})
	return dst, nil
}

// share takes the latches of some cells, and returns how many objects they hold.
func (g *serial) share(w index.Window) (objects int) {
	g.Each(w, func(cell, _, _ int) {
		g.cells[cell].RLock()
		objects += int(g.cells[cell].count)
	})
	return objects
}

// Nearest locks ring after ring until they hold k objects, and scans them. If a
// nearer object may lie outside, it starts again with the cells that may hold one.
func (g *serial) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best, all := &g.searchers[thread].best, index.Window{East: g.Cols - 1, North: g.Rows - 1}
	x, y := g.Locate(index.Pos(p))
	w, home := index.Window{West: x, South: y, East: x, North: y}, y*g.Cols+x
	for {
		for objects := g.share(w); objects < k && w != all; {
			objects += g.widen(&w)
		}
		best.Reset(p, k)
		g.offer(best, home, x, y) // the likeliest first, for a tight bound
		g.Each(w, func(cell, col, row int) {
			if cell != home {
				g.offer(best, cell, col, row)
			}
			g.cells[cell].RUnlock()
		})
		r := g.Reach(p, best)
		hull := index.Window{West: min(w.West, r.West), South: min(w.South, r.South), East: max(w.East, r.East), North: max(w.North, r.North)}
		if hull == w {
			return best.Drain(dst), nil
		}
		w = hull
	}
}

// widen adds a ring of cells to w, shares them and returns how many objects they hold.
func (g *serial) widen(w *index.Window) (objects int) {
	if w.West > 0 {
		w.West--
		objects += g.share(index.Window{West: w.West, South: w.South, East: w.West, North: w.North})
	}
	if w.East < g.Cols-1 {
		w.East++
		objects += g.share(index.Window{West: w.East, South: w.South, East: w.East, North: w.North})
	}
	if w.South > 0 {
		w.South--
		objects += g.share(index.Window{West: w.West, South: w.South, East: w.East, North: w.South})
	}
	if w.North < g.Rows-1 {
		w.North++
		objects += g.share(index.Window{West: w.West, South: w.North, East: w.East, North: w.North})
	}
	return objects
}
