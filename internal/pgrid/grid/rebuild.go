package grid

// Changing layouts changes no answer, because to a query it is only a series of
// moves between cells:
//
//  1. The new layout is published beside the old before any object enters it. A
//     query loads the list after it has entered its epoch, so the list holds the
//     version of each object that was current then (I2).
//  2. The old layout is withdrawn when every move out of it has taken step 4, by
//     when every query that could need one of its slots has left.
//  3. Its memory is freed when the queries that loaded it have left too.

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A rebuilder that waits for a query to end looks again after longer and longer naps.
const (
	shortestNap = 50 * time.Microsecond
	longestNap  = 100 * time.Millisecond
)

// timeSlice is how long a rebuilder keeps its processor.
const timeSlice = 500 * time.Microsecond

// sweptAtOnce bounds how long a rebuilder holds a shard from its writer.
const sweptAtOnce = 2 * stageSize

// A smaller fleet counts as one of leastMeasured objects in a layout's bytes an object.
const leastMeasured = 1024

// A rebuilder is the background task that looks after the layouts of one index, the present
// or the forecast. It runs when a writer or a query calls it.
type rebuilder struct {
	core    *Core
	kind    indexKind
	layouts atomic.Pointer[[]*layout] // what queries scan, oldest first
	owned   atomic.Pointer[[]*layout] // all that is not yet freed
	task    parallel.Task

	busy atomic.Bool // with a review, or called to one
	// The grid at the last review.
	objects, blocks, updates, pages atomic.Int64
}

func (k *rebuilder) start(c *Core, kind indexKind, first *layout, review func()) {
	k.core, k.kind = c, kind
	k.layouts.Store(listOf(first))
	k.owned.Store(listOf(first))
	k.task.Init(func() { k.run(review) })
}

func (k *rebuilder) run(review func()) {
	k.busy.Store(true)
	k.objects.Store(k.core.objects.Load())
	k.blocks.Store(k.core.lentBlocks())
	review()
	k.updates.Store(k.core.updates.Load())
	k.pages.Store(k.bytes())
	if k.busy.Store(false); k.hasOutgrown() {
		k.wakeOnce()
	}
}

// wakeIfDue calls for the reviews that the changes since the last ones have made due.
func (c *Core) wakeIfDue() {
	for _, k := range [...]*rebuilder{&c.present, &c.forecast.rebuilder} {
		if !k.busy.Load() && (k.hasOutgrown() || c.config.AlwaysRebuild && k.newest() != nil) {
			k.wakeOnce()
		}
	}
}

// hasOutgrown reports whether the fleet has grown by half, shrunk by half or been updated
// four times over since the last review, its pages have grown by a quarter, or its
// records, which outlast removed objects, have halved.
func (k *rebuilder) hasOutgrown() bool {
	const leastUpdates, leastObjects = 1 << 19, 128
	l, now, was := k.newest(), k.core.objects.Load(), k.objects.Load()
	return l != nil && (now > was*3/2+leastObjects || now < was/2 || k.core.lentBlocks() < k.blocks.Load()/2 ||
		k.core.updates.Load()-k.updates.Load() > max(4*now, leastUpdates) || l.Bytes() > k.pages.Load()*5/4+slackBytes)
}

func (k *rebuilder) wakeOnce() {
	if !k.busy.Swap(true) {
		k.wake()
	}
}

func listOf(layouts ...*layout) *[]*layout {
	var list []*layout
	for _, l := range layouts {
		if l != nil {
			list = append(list, l)
		}
	}
	return &list
}

// newest returns the layout that objects are in or on their way to, if any.
func (k *rebuilder) newest() *layout {
	if list := *k.layouts.Load(); len(list) > 0 {
		return list[len(list)-1]
	}
	return nil
}

func (k *rebuilder) bytes() (n int64) {
	for _, l := range *k.owned.Load() {
		n += l.Bytes()
	}
	return n
}

func (k *rebuilder) free() {
	for _, l := range *k.owned.Swap(listOf()) {
		l.Free()
	}
}

// wake asks for a review and does not wait.
func (k *rebuilder) wake() { k.task.Wake() }

// ask waits for a review that starts after the call.
func (k *rebuilder) ask(stop <-chan struct{}) error {
	select {
	case <-k.task.Ask():
		return nil
	case <-stop:
		return query.ErrStopped
	case <-k.core.quit:
		return ErrClosed
	}
}

// waitIdle waits for the reviews that have been called for, and calls for none.
func (k *rebuilder) waitIdle() error {
	if k.task.Wait(); k.core.closed.Load() {
		return ErrClosed
	}
	return nil
}

// rebuild moves every object to a new layout, or out of the old one if next is nil.
func (k *rebuilder) rebuild(next *layout) {
	// Close may have cut the last rebuild short, and left objects in both of its layouts.
	if k.core.closed.Load() {
		if next != nil {
			next.Free()
		}
		return
	}
	old := k.newest()
	k.owned.Store(listOf(old, next))
	if next != nil {
		// The first objects to go over each make a cell, so one batch can fill many huge pages.
		var pacer parallel.Pacer
		next.Prefault(k.core.RoughLen(), func() bool { pacer.Yield(timeSlice); return !k.core.closed.Load() })
		defer next.Trim()
	}
	if old != nil && next != nil {
		k.layouts.Store(listOf(old, next))
	} else {
		k.layouts.Store(listOf()) // A first layout is of no use until it is whole.
	}
	k.migrate(next)
	if k.core.closed.Load() {
		return
	}
	if next != nil {
		next.perObject.Store(next.Bytes()/int64(max(k.core.Len(), leastMeasured)) + 1)
	}
	if old == nil {
		k.layouts.Store(listOf(next))
		return
	}
	if !k.drain() {
		return
	}
	k.layouts.Store(listOf(next))
	stamp := k.core.epochs.Now()
	if k.await(func() bool { return k.core.epochs.Passed(stamp) }) {
		k.owned.Store(listOf(next))
		old.Free()
	}
}

// migrate sets every shard on its way to a layout, and sees them there.
func (k *rebuilder) migrate(next *layout) {
	shards := k.core.shards
	for i := range shards {
		if s := &shards[i]; s.Lock() == nil {
			s.startMigration(k.kind, next)
			s.Unlock()
		}
	}
	// Half of the cores are left to writers, who also help.
	pacers := make([]parallel.Pacer, max(runtime.GOMAXPROCS(0)/2, 1))
	_ = parallel.Each(len(pacers), len(shards), func(worker, i int) error {
		for s, more := &shards[i], true; more; pacers[worker].Yield(timeSlice) {
			if err := s.Lock(); err != nil {
				return err
			}
			w := k.core.newWriter(nil)
			w.sweep(s, k.kind, sweptAtOnce)
			w.finish()
			more = s.migrations[k.kind].table != nil
			s.Unlock()
		}
		return nil
	})
}

// drain returns true when all that is in limbo now has been reclaimed, or false
// when the core closes.
func (k *rebuilder) drain() bool {
	for i := range k.core.shards {
		s := &k.core.shards[i]
		var enough uint64
		drained := func() bool {
			for s.Lock() == nil {
				if enough == 0 {
					enough = s.limbo.emptied + 2 // the waiting bag and the filling one
				}
				progress := s.reclaim()
				done := s.limbo.len() == 0 || s.limbo.emptied >= enough
				s.Unlock()
				if done || !progress {
					return done
				}
			}
			return false
		}
		if !k.await(drained) {
			return false
		}
	}
	return true
}

// await returns true when the condition holds, or false when the core closes.
func (k *rebuilder) await(condition func() bool) bool {
	for nap := shortestNap; !condition(); nap = min(2*nap, longestNap) {
		select {
		case <-time.After(nap):
		case <-k.core.quit:
			return false
		}
	}
	return true
}
