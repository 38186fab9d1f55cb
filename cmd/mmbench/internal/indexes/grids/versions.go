package grids

// A versioned grid keeps up to two tuples of an object, and queries read it
// while it is updated. The paper's protocol:
//
//  1. An object's latch guards its entry and the writing of its tuples. A cell's
//     latch guards its chain. A cell's holder only tries an object's latch, and
//     starts again if it is taken, so there is no deadlock.
//  2. A tuple is read optimistically (OLFIT): its stamp, which holds a latch bit
//     and a version, must be the same before and after.
//  3. A deletion copies a cell's last tuple into the hole before it lets go of
//     the last slot. Queries read from the last slot backwards, so they meet
//     that tuple at least once, and perhaps twice.
//  4. A query holds a reference count on a bucket, taking the first under the cell's
//     latch. An empty bucket is freed when its count is 0.
//
// The paper stamps tuples with the times of reports, which need not agree with
// the order of events. Here the clock is a counter that each query advances.

import (
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

type versioned struct {
	index.Memory
	index.Frame
	shift     uint
	cells     []chain
	buckets   []bucket
	tuples    []version // by slot
	pool      pool
	entries   index.Table[entry]
	searchers []searcher

	_     [64]byte
	clock atomic.Uint64
	_     [64]byte
}

type chain struct {
	index.Latch
	first uint32
	// deletions advances before and after each one.
	deletions atomic.Uint32
}

type bucket struct {
	next           uint32
	count, readers atomic.Int32
}

type version struct {
	stamp, id, pos atomic.Uint64
}

// A stamp has, from its lowest bit up, a latch, a count of writes, a
// tombstone bit, and the time of the tuple's birth or of that deletion.
const (
	latched   = 1
	writeMask = 1<<20 - 1 // the latch and the count
	deleted   = 1 << 20
	timeShift = 21
)

// An entry says where an object's tuples are. Slot 0 is none.
type entry struct {
	index.Latch
	current, old place
}

func (g *versioned) init(c index.Config, t tuning) (err error) {
	t.shift = t.shiftIn(c)
	if g.Frame, err = index.NewFrame(c, t.cell, t.occupancy); err != nil {
		return err
	}
	buckets, err := g.pool.init(c.Threads, g.Cells(), 2*c.Objects, t.shift)
	if err != nil {
		return err
	}
	g.shift = t.shift
	g.cells = index.Make[chain](&g.Memory, g.Cells())
	g.buckets = index.Make[bucket](&g.Memory, buckets)
	g.tuples = index.Make[version](&g.Memory, buckets<<t.shift)
	g.entries = index.NewTable[entry](&g.Memory, c.Objects)
	g.searchers = make([]searcher, c.Threads)
	return nil
}

// write replaces the tuple. Its stamp must have no bit of writeMask.
func (v *version) write(t tuple, stamp uint64) {
	before := v.stamp.Load()
	v.stamp.Store(before | latched)
	v.id.Store(uint64(t.id))
	v.pos.Store(uint64(t.pos))
	v.stamp.Store(stamp | (before+2)&writeMask)
}

// retire deletes the tuple logically.
func (v *version) retire(time uint64) {
	v.stamp.Store(time<<timeShift | deleted | (v.stamp.Load()+2)&writeMask)
}

func (v *version) tryRead() (t tuple, stamp uint64, whole bool) {
	stamp = v.stamp.Load()
	t = tuple{geo.ID(v.id.Load()), fixed.Pos(v.pos.Load())}
	return t, stamp, stamp&latched == 0 && v.stamp.Load() == stamp
}

func (v *version) read() (t tuple, stamp uint64) {
	index.Spin(func() (whole bool) {
		t, stamp, whole = v.tryRead()
		return whole
	})
	return t, stamp
}

// insert adds a tuple to a cell, and returns its place.
func (g *versioned) insert(thread int, to uint32, t tuple, time uint64) place {
	c := &g.cells[to]
	c.Lock()
	defer c.Unlock()
	if c.first == 0 || g.buckets[c.first].count.Load() == 1<<g.shift {
		fresh := g.pool.take(thread)
		g.buckets[fresh].next, c.first = c.first, fresh
	}
	b := &g.buckets[c.first]
	slot := c.first<<g.shift | uint32(b.count.Load())
	g.tuples[slot].write(t, time<<timeShift)
	b.count.Add(1)
	return place{to, slot}
}

// purge deletes the old tuple of a latched entry, if it has one. It may let go
// of the entry's latch meanwhile.
func (g *versioned) purge(thread int, e *entry) {
	if e.old.slot == 0 {
		return
	}
	index.Spin(func() bool {
		if g.tryPurge(thread, e) {
			return true
		}
		e.Unlock()
		e.Lock()
		return false
	})
}

func (g *versioned) tryPurge(thread int, e *entry) bool {
	c := &g.cells[e.old.cell]
	c.Lock()
	defer c.Unlock()
	b := &g.buckets[c.first]
	last := c.first<<g.shift | uint32(b.count.Load()-1)
	if last != e.old.slot {
		owner, _ := g.entries.At(geo.ID(g.tuples[last].id.Load()))
		if owner != e {
			if !owner.TryLock() {
				return false
			}
			defer owner.Unlock()
		}
		c.deletions.Add(1)
		defer c.deletions.Add(1)
		t, stamp := g.tuples[last].read()
		g.tuples[e.old.slot].write(t, stamp&^writeMask)
		if owner.current.slot == last {
			owner.current.slot = e.old.slot
		} else {
			owner.old.slot = e.old.slot
		}
	}
	e.old = place{}
	if b.count.Add(-1) == 0 {
		index.Spin(func() bool { return b.readers.Load() == 0 })
		empty := c.first
		c.first = b.next
		g.pool.give(thread, empty)
	}
	return true
}

// scan yields the tuples of a cell, a bucket at a time, to be read backwards.
func (g *versioned) scan(cell int) func(yield func([]version) bool) {
	return func(yield func([]version) bool) {
		for number := g.enter(cell); number != 0; number = g.leave(number) {
			start := int(number << g.shift)
			yield(g.tuples[start : start+int(g.buckets[number].count.Load())])
		}
	}
}

func (g *versioned) enter(cell int) uint32 {
	c := &g.cells[cell]
	c.Lock()
	first := c.first
	if first != 0 {
		g.buckets[first].readers.Add(1)
	}
	c.Unlock()
	return first
}

func (g *versioned) leave(number uint32) (next uint32) {
	b := &g.buckets[number]
	if next = b.next; next != 0 {
		g.buckets[next].readers.Add(1)
	}
	b.readers.Add(-1)
	return next
}

// A view says which tuples count for a query: live ones born before one time,
// and deleted ones that were deleted at or after another.
type view struct {
	bornBefore, deletedSince uint64
}

// sees returns 1 if a tuple with this stamp counts and otherwise 0, without a branch.
func (v view) sees(stamp uint64) int {
	time, dead := stamp>>timeShift, stamp/deleted&1
	return int((time-v.bornBefore)>>63&^dead | ^(time-v.deletedSince)>>63&dead)
}

// collect appends the ID of each tuple of a cell that is in view and in rect.
func (g *versioned) collect(dst []geo.ID, cell int, v view, rect fixed.Rect) []geo.ID {
	for tuples := range g.scan(cell) {
		n := len(dst)
		dst = slices.Grow(dst, len(tuples))[:n+len(tuples)]
		for i := len(tuples) - 1; i >= 0; i-- {
			t, stamp, whole := tuples[i].tryRead()
			if !whole {
				t, stamp = tuples[i].read()
			}
			dst[n] = t.id
			n += v.sees(stamp) & index.Inside(rect, t.pos)
		}
		dst = dst[:n]
	}
	return dst
}

func (g *versioned) nearest(s *searcher, v view, dst []geo.ID, p geo.Point, k int) []geo.ID {
	best := &s.best
	best.Reset(p, k)
	s.seen.reset(4 * k)
	g.Spiral(p, best, func(cell, col, row int) {
		if best.Rect(g.Rect(col, row)) >= best.Bound {
			return
		}
		for tuples := range g.scan(cell) {
			for i := len(tuples) - 1; i >= 0; i-- {
				t, stamp, whole := tuples[i].tryRead()
				if !whole {
					t, stamp = tuples[i].read()
				}
				if !best.Within(t.pos) {
					continue
				}
				if key := best.Pos(t.pos); key < best.Bound && v.sees(stamp) == 1 && s.seen.add(t.id) {
					best.Offer(key, t.id)
				}
			}
		}
	})
	return best.Drain(dst)
}
