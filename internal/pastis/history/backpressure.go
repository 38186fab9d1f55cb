package history

import (
	"sync"
	"sync/atomic"
)

// A backpressure keeps writers from outrunning the sealer. The sealer raises the limit
// bit by bit as it works, so writers are slowed evenly; if they had to wait for
// a whole segment, one batch in thousands would stall for half a second.
type backpressure struct {
	unsealed, limit atomic.Int64 // rows

	mu      sync.Mutex
	raised  sync.Cond
	stopped bool
}

func (p *backpressure) init() { p.raised.L = &p.mu }

func (p *backpressure) behind() bool { return p.unsealed.Load() > p.limit.Load() }

// wait returns when the unsealed rows are within the limit.
func (p *backpressure) wait() {
	if !p.behind() {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.behind() && !p.stopped {
		p.raised.Wait()
	}
}

// allow sets the limit.
func (p *backpressure) allow(rows int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.limit.Store(int64(rows)); !p.behind() {
		p.raised.Broadcast()
	}
}

// stop lets every writer go on for good.
func (p *backpressure) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
	p.raised.Broadcast()
}
