package grids

import (
	"errors"
	"math"
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

// spare is how many free buckets a thread keeps to itself.
const spare = 64

// A pool allocates bucket numbers, with a free list for each thread. Bucket 0 stands for none.
type pool struct {
	threads []stock

	mu   sync.Mutex
	free []uint32
	used uint32 // no bucket from here up has been handed out
}

type stock struct {
	buckets [spare]uint32
	count   int
	_       [56]byte // keeps threads off each other's cache lines
}

// init readies the pool, and returns how many buckets it can come to hand out
// for that many tuples in chains of which only the first bucket is not full.
func (p *pool) init(threads, cells, tuples int, shift uint) (int, error) {
	p.threads, p.used = make([]stock, threads), 1
	buckets := 1 + min(cells, tuples) + tuples>>shift + threads*(spare+1)
	if buckets<<shift > math.MaxUint32 {
		return 0, errors.New("the grid's buckets do not fit 32-bit addresses; use larger cells or fewer objects")
	}
	return buckets, nil
}

func (p *pool) take(thread int) uint32 {
	s := &p.threads[thread]
	if s.count == 0 {
		p.mu.Lock()
		for ; s.count < spare/2; s.count++ {
			if last := len(p.free) - 1; last >= 0 {
				s.buckets[s.count], p.free = p.free[last], p.free[:last]
			} else {
				s.buckets[s.count] = p.used
				p.used++
			}
		}
		p.mu.Unlock()
	}
	s.count--
	return s.buckets[s.count]
}

func (p *pool) give(thread int, bucket uint32) {
	s := &p.threads[thread]
	if s.count == spare {
		p.mu.Lock()
		p.free, s.count = append(p.free, s.buckets[spare/2:]...), spare/2
		p.mu.Unlock()
	}
	s.buckets[s.count] = bucket
	s.count++
}

// A searcher is what a thread keeps between its queries.
type searcher struct {
	best index.Best
	seen set
	// Queries, and the updates that they ignored, since staleness was last read.
	queries, ignored int64
	_                [64]byte
}

// staleness returns the mean share of the objects whose update a query ignored.
func staleness(searchers []searcher, objects int) float64 {
	var queries, ignored int64
	for i := range searchers {
		s := &searchers[i]
		queries, ignored = queries+s.queries, ignored+s.ignored
		s.queries, s.ignored = 0, 0
	}
	return float64(ignored) / float64(max(queries, 1)) / float64(objects)
}
