package grid

import (
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// cellsAtOnce is how many cells' chains of pages are followed side by side.
	cellsAtOnce = 32
	// pagesAhead keeps memory busy while a page is read, and no more: a processor
	// that is asked for too many lines at once stands still until they have come.
	pagesAhead = 6
)

// A visit is a page that a query is going to read.
type visit struct {
	page    cell.Page
	test    test
	columns cell.Columns
}

// A queue is a software prefetch queue. It hands out the pages of some cells, with
// the next few always on their way into the cache.
type queue struct {
	// A cell has one visit at a time, so these are a ring that the counts index.
	visits                [cellsAtOnce]visit
	added, fetched, taken uint
	runs                  [2 * pagesAhead]simd.Run
}

// add takes a cell's first page, and reports whether the queue must now be emptied.
func (q *queue) add(v visit) (full bool) {
	q.visits[q.added%cellsAtOnce] = v
	q.added++
	return q.added-q.taken == cellsAtOnce
}

func (q *queue) next() (visit, bool) {
	if q.taken == q.added {
		return visit{}, false
	}
	if q.fetched == q.taken {
		q.fetch()
	}
	v := q.visits[q.taken%cellsAtOnce]
	q.taken++
	if next := v.page.Next(); next != 0 {
		q.add(visit{next, v.test, v.columns})
	}
	q.fetch()
	return v, true
}

func (q *queue) fetch() {
	runs := q.runs[:0]
	for end := min(q.added, q.taken+pagesAhead); q.fetched < end; q.fetched++ {
		v := &q.visits[q.fetched%cellsAtOnce]
		runs = v.page.AppendRuns(runs, v.columns)
	}
	if len(runs) > 0 {
		simd.PrefetchRuns(runs)
	}
}
