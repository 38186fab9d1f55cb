package density

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// MaxCells is the most cells that may be not empty. They half fill a table of 400 MB.
const MaxCells = 8_000_000

// mostCells is MaxCells, but in tests.
var mostCells = MaxCells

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
	merged := slices.AppendSeq(make([]Count, 0, len(t.counts)+len(counts)), merge([][]Count{t.counts, counts}))
	if t.counts = merged; len(merged) > mostCells {
		t.fail(ErrTooManyCells)
	}
}

// merge is a k-way merge that adds up the counts of one key. It consumes the lists.
func merge(lists [][]Count) iter.Seq[Count] {
	return func(yield func(Count) bool) {
		for {
			sum := Count{Key: math.MaxUint64} // which no cell has
			for _, list := range lists {
				if len(list) > 0 {
					sum.Key = min(sum.Key, list[0].Key)
				}
			}
			for i, list := range lists {
				if len(list) > 0 && list[0].Key == sum.Key {
					sum.Reports, sum.Objects, lists[i] = sum.Reports+list[0].Reports, sum.Objects+list[0].Objects, list[1:]
				}
			}
			if sum.Objects == 0 || !yield(sum) {
				return
			}
		}
	}
}

// Finish returns the cells that are not empty, in order. They can be read once, before Close.
func (t *Total) Finish() (iter.Seq[Count], error) {
	lists := make([][]Count, len(t.counters))
	err := parallel.Each(len(lists), len(lists), func(_, i int) error {
		if c := t.counters[i]; c != nil && t.Err() == nil {
			lists[i] = c.sorted()
		}
		return t.Err()
	})
	// Lists are merged as they are read, unless only merging can tell if they are too long.
	most := len(t.counts)
	for _, list := range lists {
		most += len(list)
	}
	for ; most > mostCells && len(lists) > 0; lists = lists[1:] {
		t.add(lists[0])
	}
	return merge(slices.Concat(lists, [][]Count{t.counts})), cmp.Or(err, t.Err())
}

// Close frees the counters' tables, which are outside the heap.
func (t *Total) Close() {
	for _, c := range t.counters {
		if c != nil {
			c.reset()
		}
	}
}
