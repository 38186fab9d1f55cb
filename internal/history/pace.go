package history

import (
	"sync"
	"sync/atomic"
)

// A pace keeps writers from outrunning the sealer. The sealer raises the limit
// bit by bit as it works, so writers are slowed evenly; if they had to wait for
// a whole segment, one batch in thousands would stall for half a second.
type pace struct {
	unsealed, limit atomic.Int64 // rows

	mu      sync.Mutex
	raised  sync.Cond
	waiting bool
	stopped bool
}

func (p *pace) init() { p.raised.L = &p.mu }

func (p *pace) behind() bool { return p.unsealed.Load() > p.limit.Load() }

// wait returns when the unsealed rows are within the limit.
func (p *pace) wait() {
	if !p.behind() {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.behind() && !p.stopped {
		p.waiting = true
		p.raised.Wait()
	}
}

// allow sets the limit, and reports whether that let a writer go on.
func (p *pace) allow(rows int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.limit.Store(int64(rows))
	if !p.waiting || p.behind() {
		return false
	}
	p.waiting = false
	p.raised.Broadcast()
	return true
}

// stop lets every writer go on for good.
func (p *pace) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stopped = true
	p.raised.Broadcast()
}
