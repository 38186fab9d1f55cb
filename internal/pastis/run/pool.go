package run

import (
	"slices"
	"sync"
	"sync/atomic"
)

const hugePage = 2 << 20

// A Pool provides the memory of runs and counts it. A run starts with small pieces of the Go
// heap, and goes on to those of full size: huge pages, or a small share of a shorter run. These
// are kept for reuse, since faulting in fresh memory costs more than filling it.
type Pool struct {
	slabRows, pageWords int // at full size
	bytes               atomic.Int64
	slabs               freeList[*slab]
	pages               freeList[*page]
}

// NewPool returns a pool for runs of up to about that many rows.
func NewPool(runRows int) *Pool {
	p := &Pool{
		slabRows:  min(max(runRows/8&^15, leastSlabRows), largeSlabRows),
		pageWords: min(max(runRows/8&^(grantWords-1), grantWords), hugePage/8),
	}
	p.slabs.init(&p.bytes, slabBytes(p.slabRows), 2*runRows*rowBytes)
	p.pages.init(&p.bytes, 8*p.pageWords, 2*runRows*indexRowBytes)
	return p
}

// Memory returns the bytes of all runs, their indexes and the spares.
func (p *Pool) Memory() int64 { return p.bytes.Load() }

// Shrink frees the spares.
func (p *Pool) Shrink() {
	p.slabs.drain(false)
	p.pages.drain(false)
}

// Close frees the spares, and from then on keeps none.
func (p *Pool) Close() {
	p.slabs.drain(true)
	p.pages.drain(true)
}

// A freeList keeps spares of one size.
type freeList[T interface {
	bytes() int
	touch()
	free()
}] struct {
	account  *atomic.Int64
	size     int
	stocking sync.Mutex // held by the goroutine that makes spares

	mu     sync.Mutex
	spares []T
	most   int
}

func (l *freeList[T]) init(account *atomic.Int64, size, mostBytes int) {
	l.account, l.size, l.most = account, size, mostBytes/size
}

// get returns a spare, or else what fresh makes. When it hands out the last huge page, it has
// the next faulted in behind the caller's back: a writer would do that under its shard's lock,
// and every writer that met the page meanwhile would have one zeroed in vain.
func (l *freeList[T]) get(fresh, huge func() T) (item T) {
	l.mu.Lock()
	left := len(l.spares) - 1
	if left >= 0 {
		item = l.spares[left]
		l.spares = slices.Delete(l.spares, left, left+1)
	}
	l.mu.Unlock()
	if left < 0 {
		item = fresh()
		l.account.Add(int64(item.bytes()))
	}
	if left <= 0 && item.bytes() == hugePage && l.stocking.TryLock() {
		go func() {
			defer l.stocking.Unlock()
			spare := huge()
			spare.touch()
			l.account.Add(hugePage)
			l.put([]T{spare})
		}()
	}
	return item
}

func (l *freeList[T]) put(items []T) {
	for _, item := range items {
		l.mu.Lock()
		keep := item.bytes() == l.size && len(l.spares) < l.most
		if keep {
			l.spares = append(l.spares, item)
		}
		l.mu.Unlock()
		if !keep {
			l.account.Add(-int64(item.bytes()))
			item.free()
		}
	}
}

func (l *freeList[T]) drain(forGood bool) {
	l.stocking.Lock()
	defer l.stocking.Unlock()
	l.mu.Lock()
	spares := l.spares
	if l.spares = nil; forGood {
		l.most = 0
	}
	l.mu.Unlock()
	for _, item := range spares {
		l.account.Add(-int64(item.bytes()))
		item.free()
	}
}
