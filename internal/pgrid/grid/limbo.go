package grid

import (
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/latch"
)

const (
	// Asking whether a stamp has passed reads the readers' cache lines. So while they
	// are about, a shard lets a swap gather for each objectsPerSwap, within these bounds.
	objectsPerSwap, leastSwaps, mostSwaps = 256, 2, 64
	// mostReclaimed bounds the pause when a long query has let many gather.
	mostReclaimed = 4096
)

// A swap is the unfinished end of a move: step 4 of the protocol.
type swap struct {
	id            geo.ID
	kind          indexKind
	born, retired cell.Slot
}

// finish takes step 4.
func (s *Shard) finish(w *swap) {
	if w.born != 0 && s.core.current(s.objects.Find(w.id), w.kind) == w.born {
		w.born.MarkStable()
	}
	if w.retired != 0 {
		w.retired.Free()
	}
}

// A bag holds what waits for one stamp to pass.
type bag struct {
	swaps  []swap
	tables []*object.Table
}

func (b *bag) len() int { return len(b.swaps) + len(b.tables) }

// A limbo is what a shard's writers have retired and a reader may still hold. Swaps are
// finished in the order in which they were made, so a slot becomes stable or is passed
// over before it is freed.
type limbo struct {
	filling, waiting bag
	stamp            latch.Epoch // waiting's
	finished         int         // of waiting's swaps
	emptied          uint64      // bags so far
}

func (l *limbo) len() int { return l.filling.len() + l.waiting.len() - l.finished }

// reclaim finishes some of what no reader can hold any more, and reports whether
// there was any. The caller is between two moves.
func (s *Shard) reclaim() bool {
	l := &s.limbo
	if l.waiting.len() == 0 {
		l.filling, l.waiting = l.waiting, l.filling
		l.stamp = s.core.epochs.Now()
	}
	if l.waiting.len() == 0 || !s.core.epochs.Passed(l.stamp) {
		return false
	}
	for end := min(l.finished+mostReclaimed, len(l.waiting.swaps)); l.finished < end; l.finished++ {
		s.finish(&l.waiting.swaps[l.finished])
	}
	if l.finished == len(l.waiting.swaps) {
		l.waiting.empty()
		l.finished = 0
		l.emptied++
		s.hasSwaps = len(l.filling.swaps) > 0
	}
	return true
}

// reclaimBoth tries both bags, and reports whether the limbo is then empty.
func (s *Shard) reclaimBoth() bool {
	if s.reclaim() {
		s.reclaim()
	}
	return s.limbo.len() == 0
}

// empty disposes of a bag whose swaps are finished.
func (b *bag) empty() {
	for _, t := range b.tables {
		t.Free()
	}
	if *b = (bag{swaps: b.swaps[:0]}); cap(b.swaps) > 2*mostSwaps {
		b.swaps = nil
	}
}

// finishSwaps takes step 4 of the writer's moves at once, while their pages are in the
// cache, unless a query is in the way or older swaps of the shard must go first.
func (w *writer) finishSwaps() {
	c := w.core
	passed := (len(w.swaps) > leastSwaps || !c.janitor.armed.Load()) && c.epochs.Passed(c.epochs.Now())
	for i := range w.swaps {
		s := w.swaps[i].shard
		if passed && !s.hasSwaps {
			s.finish(&w.swaps[i].swap)
			continue
		}
		bag := &s.limbo.filling
		bag.swaps, s.hasSwaps = append(bag.swaps, w.swaps[i].swap), true
		due := passed || len(bag.swaps)%min(max(int(s.present)/objectsPerSwap, leastSwaps), mostSwaps) == 0
		if !due || !s.reclaimBoth() {
			c.janitor.arm()
		}
	}
	w.swaps = w.swaps[:0]
}

// A janitor is the background task that empties the limbos of shards whose writers do not
// come back. It does not run while all are empty.
type janitor struct {
	armed atomic.Bool
	task  parallel.Task
}

func (j *janitor) arm() {
	if !j.armed.Load() && !j.armed.Swap(true) {
		j.task.Wake()
	}
}

func (j *janitor) start(c *Core) {
	const period = 10 * time.Millisecond
	j.task.Init(func() {
		select {
		case <-c.quit:
			return
		case <-time.After(period):
		}
		j.armed.Store(false)
		for i := range c.shards {
			if s := &c.shards[i]; s.Lock() == nil {
				if s.limbo.len() > 0 && !s.reclaimBoth() {
					j.arm()
				}
				s.Unlock()
			}
		}
	})
}
