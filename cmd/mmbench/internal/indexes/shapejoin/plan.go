package shapejoin

import (
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A Pair is the places of two shapes in their tables, the first's above the second's.
type Pair uint64

// PairOf returns the pair of two places.
func PairOf(a, b int) Pair { return Pair(a)<<32 | Pair(b) }

// A Plan is two tables that are ready to be joined, in independent tasks.
type Plan struct {
	tasks int
	run   func(w *worker, task int)
}

type worker struct {
	refiner
	pairs []Pair
	boxes [2][]boxed
	_     [64]byte // keeps the next worker off this one's cache lines
}

// Join returns the pairs that intersect, ascending, and how long each task took.
func (p Plan) Join(threads int) (pairs []Pair, times []time.Duration) {
	workers := make([]worker, threads)
	times = make([]time.Duration, p.tasks)
	_ = parallel.Each(threads, p.tasks, func(i, task int) error {
		start := time.Now()
		p.run(&workers[i], task)
		times[task] = time.Since(start)
		return nil
	})
	for i := range workers {
		pairs = append(pairs, workers[i].pairs...)
	}
	slices.Sort(pairs)
	return slices.Compact(pairs), times
}

func (w *worker) refine(a, b *fragment) {
	if w.intersect(a, b) {
		w.pairs = append(w.pairs, PairOf(int(a.shape), int(b.shape)))
	}
}

// A tile is a rectangle, and what each table has there.
type tile struct {
	box    fixed.Rect
	tables [2][]fragment
}

// candidates sweeps a tile for the fragments whose boxes meet.
func (w *worker) candidates(t *tile, visit func(a, b *fragment)) {
	for i, table := range t.tables {
		w.boxes[i] = w.boxes[i][:0]
		for place := range table {
			w.boxes[i] = append(w.boxes[i], boxed{table[place].box, place})
		}
	}
	sweep(w.boxes[0], w.boxes[1], func(a, b int) bool {
		visit(&t.tables[0][a], &t.tables[1][b])
		return false
	})
}

// everything returns the tile of two whole tables.
func everything(a, b []Shape) tile {
	t := tile{box: fixed.Rect{Min: fixed.Nowhere}, tables: [2][]fragment{wholes(a), wholes(b)}}
	for _, table := range t.tables {
		for i := range table {
			t.box = t.box.Union(table[i].box)
		}
	}
	return t
}

func (t *tile) hasWork() bool { return len(t.tables[0]) > 0 && len(t.tables[1]) > 0 }
