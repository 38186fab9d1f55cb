package history

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Admit is backpressure: it returns when history can take more rows. A writer calls it
// before it locks a shard. When all is well it is one load.
func (c *Core) Admit() {
	if c.backpressure.alert.Load() {
		c.backpressure.wait()
	}
}

// backpressure blocks writers while too many rows are unsealed. The sealer raises the
// limit gradually as it works, so writers are slowed evenly; if they had to wait for a
// whole segment, one batch in thousands would stall for half a second.
type backpressure struct {
	// alert sends writers to wait. It is only a hint: the next full fragment sets it again.
	alert atomic.Bool
	_     [64]byte // all writers read alert, so it has a cache line to itself

	unsealed, limit atomic.Int64 // rows in full fragments
	yield           toggle

	mu      sync.Mutex
	raised  sync.Cond
	stopped bool
}

func (b *backpressure) init() { b.raised.L = &b.mu }

func (b *backpressure) behind() bool { return b.unsealed.Load() > b.limit.Load() }

func (b *backpressure) add(rows int) {
	if b.unsealed.Add(int64(rows)); b.behind() {
		b.alert.Store(true)
	}
}

// makeWay has one writer yield its processor. If all are busy, a goroutine that was just
// woken would otherwise wait 10 ms for one.
func (b *backpressure) makeWay() {
	b.yield.raise()
	b.alert.Store(true)
}

// wait returns when the unsealed rows are within the limit.
func (b *backpressure) wait() {
	if b.behind() {
		b.mu.Lock()
		for b.behind() && !b.stopped {
			b.raised.Wait()
		}
		b.mu.Unlock()
	}
	b.alert.Store(false)
	if b.yield.lower() {
		runtime.Gosched()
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

// pace returns what the sealing of so many rows calls with its progress, to raise the limit
// from a backlog on. Up to a quarter as many rows are let in for the work that is done, and
// another quarter for the time that has passed, which carries writers through the steps that
// report too little.
func (b *backpressure) pace(backlog, rows int) func(done float64) {
	const halfTime = 500 * time.Millisecond
	start := time.Now()
	return func(done float64) {
		elapsed := time.Since(start)
		b.allow(backlog + int((done+float64(elapsed)/float64(elapsed+halfTime))*float64(rows/4)))
	}
}

// stop releases all writers and never blocks another.
func (b *backpressure) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.stopped = true
	b.raised.Broadcast()
}

// A toggle is a Boolean that is written only to change it, so that those who find it as
// they want it keep sharing its cache line.
type toggle struct{ up atomic.Bool }

// raise and lower report whether this call changed the toggle.
func (f *toggle) raise() bool { return !f.up.Load() && f.up.CompareAndSwap(false, true) }
func (f *toggle) lower() bool { return f.up.Load() && f.up.CompareAndSwap(true, false) }
