package history

import (
	"sync"
	"sync/atomic"
)

// backpressure blocks writers while too many rows are unsealed. The sealer raises the
// limit gradually as it works, so writers are slowed evenly; if they had to wait for a
// whole segment, one batch in thousands would stall for half a second.
type backpressure struct {
	unsealed, limit atomic.Int64 // rows

	mu      sync.Mutex
	raised  sync.Cond
	stopped bool
}

func (b *backpressure) init() { b.raised.L = &b.mu }

func (b *backpressure) behind() bool { return b.unsealed.Load() > b.limit.Load() }

// wait returns when the unsealed rows are within the limit.
func (b *backpressure) wait() {
	if !b.behind() {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for b.behind() && !b.stopped {
		b.raised.Wait()
	}
}

// allow sets the limit.
func (b *backpressure) allow(rows int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limit.Store(int64(rows)); !b.behind() {
		b.raised.Broadcast()
	}
}

// stop releases all writers and never blocks another.
func (b *backpressure) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stopped = true
	b.raised.Broadcast()
}
