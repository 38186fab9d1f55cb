package engine

// Who applies a part. The caller of UpdateBatch offers each part to its shard's
// worker, and then claims parts itself until none is left. So a batch never waits
// for a worker to wake, a small one never leaves the caller's core, and when the
// callers alone fill the machine no worker is woken to compete with them.

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/numa"
)

const (
	// sharedRows is the least batch that takes longer to apply than a thread to wake.
	sharedRows = 512
	// spinTimeout is how long a thread with a core to itself looks out for what it awaits
	// before it sleeps. It covers another's run, and the gap between the batches of a
	// steady stream; waking an idle core can take as long.
	spinTimeout = 250 * time.Microsecond
	// Callers who have filled the machine are taken to be still there, between two
	// batches, until this many have come without them.
	backoffBatches = 32
)

// A workerPool is an engine's workers, one for each shard.
type workerPool struct {
	engine     *Engine
	inboxes    []chan *batch // none if the caller is the only worker
	cores      int32         // that workers and callers have between them
	homes      map[int]int   // a shard whose worker runs on each CPU
	sharedRows int
	batches    sync.Pool

	_       [64]byte
	callers atomic.Int32 // inside finish, with a batch worth sharing
	backoff atomic.Int32 // batches to come that are not offered
	_       [64]byte
}

func newWorkerPool(e *Engine, cpus int) *workerPool {
	c := &workerPool{engine: e, cores: int32(min(len(e.shards), cpus)), homes: map[int]int{}}
	c.sharedRows = cmp.Or(tuning.Of(&e.options).SharedRows, sharedRows)
	if c.cores > 1 {
		for _, s := range e.shards {
			c.inboxes, c.homes[s.cpu] = append(c.inboxes, make(chan *batch, 1)), s.index
		}
	}
	return c
}

func (c *workerPool) start() {
	for i, inbox := range c.inboxes {
		c.engine.background.Go(func() { c.engine.shards[i].work(inbox) })
	}
}

func (c *workerPool) newBatch() *batch {
	if b, ok := c.batches.Get().(*batch); ok {
		return b
	}
	return &batch{parts: make([]part, len(c.engine.shards)), done: make(chan struct{}, 1)}
}

// finish returns when every part of the batch has been applied.
func (c *workerPool) finish(b *batch) {
	home := 0
	if c.inboxes != nil && len(b.reports) >= c.sharedRows {
		home = c.homes[numa.Current()]
		switch {
		case c.callers.Add(1) >= c.cores:
			c.backoff.Store(backoffBatches)
		case c.backoff.Load() > 0:
			c.backoff.Add(-1)
		default:
			c.offer(b, home)
		}
		defer c.callers.Add(-1)
	}
	// The first round passes over the shards that another writer is in.
	shards := c.engine.shards
	for turn := range 2 * len(shards) {
		s := shards[(home+turn)%len(shards)]
		p := &b.parts[s.index]
		if !p.unclaimed.Load() || turn < len(shards)-1 && (s.parts.Load() > 0 || s.isBusy()) {
			continue
		}
		if p.claim() && s.applyPart(b) {
			return
		}
	}
	spin(func() bool { return len(b.done) > 0 })
	<-b.done
}

// offer tells the workers of a batch, but for the one on the caller's own CPU.
func (c *workerPool) offer(b *batch, home int) {
	for i, inbox := range c.inboxes {
		if c.engine.shards[i].cpu != c.engine.shards[home].cpu && b.parts[i].unclaimed.Load() {
			select {
			case inbox <- b:
			default:
			}
		}
	}
}

// work is the life of a shard's worker.
func (s *shard) work(inbox chan *batch) {
	if !tuning.Of(&s.engine.options).Unpinned {
		unpin, _ := numa.Pin(s.cpu) // Where that is refused, the worker runs anywhere.
		defer unpin()
	}
	for {
		select {
		case b := <-inbox:
			if b.parts[s.index].claim() && s.applyPart(b) {
				b.done <- struct{}{}
			}
			spin(func() bool { return len(inbox) > 0 })
		case <-s.engine.quit:
			return
		}
	}
}

// awaitTurn gives a writer who is in the shard a little time to finish. Two who took
// turns there, run by run, would both be late for the shards that stand idle meanwhile.
// It is only for batches worth sharing, whose callers are counted: the writer of a
// small one may be waiting for this very core.
func (c *workerPool) awaitTurn(s *shard) {
	if s.parts.Load() > 0 && c.hasCoresToSpin() {
		spin(func() bool { return s.parts.Load() == 0 })
	}
}

func (c *workerPool) hasCoresToSpin() bool { return c.cores > 1 && c.callers.Load() <= c.cores }

// lock is [shard.lock] for a run of a batch.
func (c *workerPool) lock(s *shard) error {
	if c.hasCoresToSpin() && s.isBusy() {
		spin(func() bool { return !s.isBusy() })
	}
	return s.lock()
}

// spin returns when the condition holds, or patience runs out.
func spin(until func() bool) {
	for start := time.Now(); !until(); {
		if time.Since(start) > spinTimeout {
			return
		}
	}
}
