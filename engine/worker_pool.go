package engine

// A worker pool in which the caller helps. The caller of UpdateBatch offers its batch to
// some workers, and then claims parts itself until none is left. So a batch never waits
// for a worker to wake, a small one never leaves the caller's core, and when the callers
// alone fill the machine no worker is woken to compete with them.

import (
	"cmp"
	"runtime"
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
	// covers the gap between the batches of a steady stream; waking an idle core can
	// take as long.
	spinTimeout = 250 * time.Microsecond
	// backoffBatches is how many batches are not offered to the workers after callers
	// have filled every core. Those callers are probably just between two batches.
	backoffBatches = 32
)

// A workerPool is an engine's workers, at most one for each CPU.
type workerPool struct {
	cpus       []numa.CPU    // of each worker
	inboxes    []chan *batch // none if the caller is the only worker
	homes      map[int]int   // the worker on each CPU
	sharedRows int
	isPinned   bool
	batches    sync.Pool
	quit       chan struct{}
	running    sync.WaitGroup

	_       [64]byte
	callers atomic.Int32 // inside apply, with a batch worth sharing
	backoff atomic.Int32 // batches to come that are not offered
	_       [64]byte
}

// workerCPUs returns the CPUs that get a worker.
func workerCPUs(cpus []numa.CPU, workers int) []numa.CPU {
	return cpus[:min(len(cpus), workers, runtime.GOMAXPROCS(0))]
}

func newWorkerPool(options *Options, cpus []numa.CPU) *workerPool {
	w := &workerPool{cpus: cpus, homes: map[int]int{}, isPinned: !tuning.Of(options).Unpinned, quit: make(chan struct{})}
	w.sharedRows = cmp.Or(tuning.Of(options).SharedRows, sharedRows)
	for i := 0; i < len(cpus) && len(cpus) > 1; i++ {
		w.inboxes, w.homes[cpus[i].ID] = append(w.inboxes, make(chan *batch, 1)), i
	}
	return w
}

func (w *workerPool) start() {
	for i := range w.inboxes {
		w.running.Go(func() { w.work(i) })
	}
}

func (w *workerPool) stop() {
	close(w.quit)
	w.running.Wait()
}

func (w *workerPool) newBatch() *batch {
	if b, ok := w.batches.Get().(*batch); ok {
		return b
	}
	return &batch{parts: make([]part, len(w.cpus)), done: make(chan struct{}, 1)}
}

// apply returns when all of the batch has been applied.
func (w *workerPool) apply(b *batch) {
	workers, home := len(w.cpus), 0
	if workers > 1 && len(b.reports) >= w.sharedRows {
		home = w.homes[numa.Current()]
		defer w.callers.Add(-1)
		switch {
		case int(w.callers.Add(1)) >= workers:
			w.backoff.Store(backoffBatches)
		case w.backoff.Load() > 0:
			w.backoff.Add(-1)
		default:
			w.share(b, home)
			return
		}
	}
	// Callers start at different shards, to keep out of each other's way.
	b.used, b.parts[0].shares = 1, b.shares
	b.engine.applyPart(b, &b.parts[0], home*len(b.shares)/workers)
}

// share applies a batch together with the workers that follow the caller's own.
func (w *workerPool) share(b *batch, home int) {
	b.cut(min(len(w.cpus), 2*len(b.reports)/w.sharedRows))
	for i := 1; i < b.used; i++ {
		select {
		case w.inboxes[(home+i)%len(w.cpus)] <- b:
		default:
		}
	}
	if !w.help(b, home) {
		spin(func() bool { return len(b.done) > 0 })
		<-b.done
	}
}

// help applies the parts that it can claim, and reports whether it finished the last.
// Each worker starts at its own, whose shards are then in its cache and on its node.
func (w *workerPool) help(b *batch, worker int) (last bool) {
	for turn := range b.parts {
		if p := &b.parts[(worker+turn)%len(b.parts)]; p.claim() {
			if b.engine.applyPart(b, p, 0); b.pending.Add(-1) == 0 {
				return true
			}
		}
	}
	return false
}

// work is the loop of a worker.
func (w *workerPool) work(i int) {
	if w.isPinned {
		unpin, _ := numa.Pin(w.cpus[i].ID) // Where that is refused, the worker runs anywhere.
		defer unpin()
	}
	for inbox := w.inboxes[i]; ; {
		select {
		case b := <-inbox:
			if w.help(b, i) {
				b.done <- struct{}{}
			}
			spin(func() bool { return len(inbox) > 0 })
		case <-w.quit:
			return
		}
	}
}

// spin busy-waits until the condition holds, for spinTimeout at most.
func spin(until func() bool) {
	for start := time.Now(); !until(); {
		if time.Since(start) > spinTimeout {
			return
		}
	}
}
