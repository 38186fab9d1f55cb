package engine

// A worker pool in which the caller helps. The caller of UpdateBatch offers each part
// to its shard's worker, and then claims parts itself until none is left. So a batch
// never waits for a worker to wake, a small one never leaves the caller's core, and when
// the callers alone fill the machine no worker is woken to compete with them.

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/numa"
)

const (
	// sharedRows is the smallest batch that takes longer to apply than a thread to wake.
	sharedRows = 512
	// spinTimeout is how long a thread with a core to itself spins before it sleeps. It
	// covers another writer's run, and the gap between the batches of a steady stream;
	// waking an idle core can take as long.
	spinTimeout = 250 * time.Microsecond
	// backoffBatches is how many batches are not offered to the workers after callers
	// have filled every core. Those callers are probably just between two batches.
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
	w := &workerPool{engine: e, cores: int32(min(len(e.shards), cpus)), homes: map[int]int{}}
	w.sharedRows = cmp.Or(tuning.Of(&e.options).SharedRows, sharedRows)
	if w.cores > 1 {
		for _, s := range e.shards {
			w.inboxes, w.homes[s.cpu] = append(w.inboxes, make(chan *batch, 1)), s.index
		}
	}
	return w
}

func (w *workerPool) start() {
	for i, inbox := range w.inboxes {
		w.engine.background.Go(func() { w.engine.shards[i].work(inbox) })
	}
}

func (w *workerPool) newBatch() *batch {
	if b, ok := w.batches.Get().(*batch); ok {
		return b
	}
	return &batch{parts: make([]part, len(w.engine.shards)), done: make(chan struct{}, 1)}
}

// finish returns when every part of the batch has been applied.
func (w *workerPool) finish(b *batch) {
	home := 0
	if w.inboxes != nil && len(b.reports) >= w.sharedRows {
		home = w.homes[numa.Current()]
		switch {
		case w.callers.Add(1) >= w.cores:
			w.backoff.Store(backoffBatches)
		case w.backoff.Load() > 0:
			w.backoff.Add(-1)
		default:
			w.offer(b, home)
		}
		defer w.callers.Add(-1)
	}
	// The first round skips the shards that another writer is in.
	shards := w.engine.shards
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

// offer tells the workers of a batch, except the one on the caller's own CPU.
func (w *workerPool) offer(b *batch, home int) {
	for i, inbox := range w.inboxes {
		if w.engine.shards[i].cpu != w.engine.shards[home].cpu && b.parts[i].unclaimed.Load() {
			select {
			case inbox <- b:
			default:
			}
		}
	}
}

// work is the loop of a shard's worker.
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

// awaitTurn spins briefly until another writer has finished its part in the shard. If
// the two alternated there, run by run, both would be late for the shards that stand idle.
// It is only for batches worth sharing, whose callers are counted: the writer of a
// small one may be waiting for this very core.
func (w *workerPool) awaitTurn(s *shard) {
	if s.parts.Load() > 0 && w.hasCoresToSpin() {
		spin(func() bool { return s.parts.Load() == 0 })
	}
}

func (w *workerPool) hasCoresToSpin() bool { return w.cores > 1 && w.callers.Load() <= w.cores }

// lock is [shard.lock] for a run of a batch. It spins first, if there are cores to spare.
func (w *workerPool) lock(s *shard) error {
	if w.hasCoresToSpin() && s.isBusy() {
		spin(func() bool { return !s.isBusy() })
	}
	return s.lock()
}

// spin busy-waits until the condition holds, for spinTimeout at most.
func spin(until func() bool) {
	for start := time.Now(); !until(); {
		if time.Since(start) > spinTimeout {
			return
		}
	}
}
