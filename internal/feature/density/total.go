package density

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// MaxCells is the most cells that may be not empty.
const MaxCells = 10_000_000

// ErrTooManyCells says that more than [MaxCells] are not empty.
var ErrTooManyCells = fmt.Errorf("more than %d cells are not empty; choose larger cells or a smaller region", MaxCells)

// A Total is the sum of its workers' counters.
type Total struct {
	grid     *Grid
	counters []*Counter
	check    func() error
	failure  atomic.Pointer[error]

	mu     sync.Mutex
	counts []Count // by key
}

// NewTotal returns an empty total, which must be closed. The work stops once check returns an error.
func NewTotal(grid *Grid, workers int, check func() error) *Total {
	return &Total{grid: grid, counters: make([]*Counter, workers), check: check}
}

// Counter returns a worker's counter, which only that worker may use.
func (t *Total) Counter(worker int) *Counter {
	if t.counters[worker] == nil {
		t.counters[worker] = &Counter{total: t, grid: t.grid}
	}
	return t.counters[worker]
}

// Err returns why the work is to stop, or nil.
func (t *Total) Err() error {
	if err := t.failure.Load(); err != nil {
		return *err
	}
	return t.check()
}

func (t *Total) fail(err error) { t.failure.CompareAndSwap(nil, &err) }

// add merges counts, which are in order, into the total's.
func (t *Total) add(counts []Count) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.Err() != nil {
		return
	}
	merged, own := make([]Count, 0, len(t.counts)+len(counts)), t.counts
	for _, c := range counts {
		for len(own) > 0 && own[0].Key < c.Key {
			merged, own = append(merged, own[0]), own[1:]
		}
		if len(own) > 0 && own[0].Key == c.Key {
			c.Reports, c.Objects, own = c.Reports+own[0].Reports, c.Objects+own[0].Objects, own[1:]
		}
		merged = append(merged, c)
	}
	if t.counts = append(merged, own...); len(t.counts) > MaxCells {
		t.fail(ErrTooManyCells)
	}
}

// Finish returns the cells that are not empty, in order.
func (t *Total) Finish() ([]Count, error) {
	err := parallel.Each(len(t.counters), len(t.counters), func(_, i int) error {
		if c := t.counters[i]; c != nil && t.Err() == nil {
			c.spill()
		}
		return t.Err()
	})
	return t.counts, err
}

// Close frees the counters' tables, which are outside the heap.
func (t *Total) Close() {
	for _, c := range t.counters {
		if c != nil {
			c.reset()
		}
	}
}
