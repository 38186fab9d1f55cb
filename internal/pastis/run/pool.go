package run

import (
	"slices"
	"sync"
	"sync/atomic"
)

const hugePage = 2 << 20

// A Pool provides the memory of runs and counts it. A run starts with small pieces of the
// Go heap, and goes on to huge pages outside it. Those are kept for reuse, since faulting in
// fresh memory costs more than filling it.
type Pool struct {
	runRows int
	bytes   atomic.Int64
	slabs   freeList[*slab]
	pages   freeList[*page]
}

// NewPool returns a pool for runs of up to about that many rows.
func NewPool(runRows int) *Pool {
	p := &Pool{runRows: runRows}
	p.slabs.most, p.pages.most = 2*runRows*rowBytes/hugePage, 2*runRows*indexRowBytes/hugePage
	p.slabs.account, p.pages.account = &p.bytes, &p.bytes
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

// A freeList keeps spare huge pages.
type freeList[T interface {
	bytes() int
	free()
}] struct {
	account *atomic.Int64

	mu     sync.Mutex
	spares []T
	most   int
}

// get returns a spare, or else what fresh makes.
func (l *freeList[T]) get(fresh func() T) T {
	l.mu.Lock()
	if last := len(l.spares) - 1; last >= 0 {
		defer l.mu.Unlock()
		spare := l.spares[last]
		l.spares = slices.Delete(l.spares, last, last+1)
		return spare
	}
	l.mu.Unlock()
	made := fresh()
	l.account.Add(int64(made.bytes()))
	return made
}

func (l *freeList[T]) put(items []T) {
	for _, item := range items {
		l.mu.Lock()
		keep := item.bytes() == hugePage && len(l.spares) < l.most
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
