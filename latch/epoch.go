package latch

// Epoch-based reclamation: each reader announces its epoch in a slot.
//
// Why Passed is safe. A writer unlinks something with an atomic operation, takes
// a stamp, and later finds that the stamp has passed. All atomic operations fall
// in one order, and Passed looked at every slot. For any one reader, either
//
//  1. its slot was empty, so the reader had left, or entered after that look and
//     so after the unlinking; or
//  2. its slot held a later epoch, which it loaded after the stamp was loaded,
//     and so entered after the unlinking too.
//
// A reader that is paused between loading the epoch and taking its slot shows an
// older epoch than it need, which only delays writers' reuse.
//
// The epoch advances only when a reader is in the way. While no query runs,
// writers share nothing but cache lines that they read.
//
// Two things keep Passed cheap among many readers. A look at all slots serves every
// stamp that was taken before it, so its result is kept for other writers: the safe
// epoch. And slots that are empty are now and then closed and dropped. A closed slot
// is never taken again, and a new one is listed before its reader reads.

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// An Epoch is a stamp from [Epochs.Now].
type Epoch uint64

// Epochs tells writers when readers can no longer hold what was retired. The
// zero value is ready for use. No method waits.
type Epochs struct {
	now atomic.Uint64
	_   [56]byte
	// Every stamp below safe has passed. Readers never load it.
	safe    atomic.Uint64
	trimmed atomic.Int64 // when, since start
	_       [48]byte
	// slots is copied on write. Unlike a linked list's, its cache misses overlap.
	slots atomic.Pointer[[]*slot]
	near  sync.Pool // a slot that this processor used last; it may be taken or closed
}

// A slot shows one reader's epoch plus one, or 0, or closed. It fills two cache lines,
// which some processors fetch as a pair.
type slot struct {
	epoch atomic.Uint64
	_     [120]byte
}

const (
	closed = math.MaxUint64 // holds no stamp back
	// With more than fewSlots, one look in looksPerClock reads the clock, and drops the empty
	// slots if trimInterval has gone by. A reader who comes back pays for a new one.
	fewSlots, looksPerClock = 4, 64
	trimInterval            = 50 * time.Millisecond
)

var start = time.Now()

// A Guard is a reader's critical section.
type Guard struct {
	epochs *Epochs
	slot   *slot
}

// Enter starts a read. Nothing that is retired from now on passes until the
// guard leaves. Guards may nest.
func (e *Epochs) Enter() Guard {
	shown := e.now.Load() + 1
	if s, ok := e.near.Get().(*slot); ok && s.epoch.CompareAndSwap(0, shown) {
		return Guard{e, s}
	}
	for _, s := range listed(e.slots.Load()) {
		if s.epoch.Load() == 0 && s.epoch.CompareAndSwap(0, shown) {
			return Guard{e, s}
		}
	}
	s := new(slot)
	s.epoch.Store(shown)
	e.relist(s)
	return Guard{e, s}
}

func listed(list *[]*slot) []*slot {
	if list == nil {
		return nil
	}
	return *list
}

// relist adds slots to the list, and drops those that are closed.
func (e *Epochs) relist(added ...*slot) {
	for {
		old := e.slots.Load()
		list := slices.DeleteFunc(slices.Concat(listed(old), added), func(s *slot) bool { return s.epoch.Load() == closed })
		if e.slots.CompareAndSwap(old, &list) {
			return
		}
	}
}

// Leave ends the read. It must be called exactly once.
func (g Guard) Leave() {
	g.slot.epoch.Store(0)
	g.epochs.near.Put(g.slot)
}

// Now returns the stamp for all that the caller has retired so far.
func (e *Epochs) Now() Epoch { return Epoch(e.now.Load()) }

// Passed reports whether every reader that entered before the stamp was taken
// has left. If not, it sees to it that readers who enter from now on do not hold
// the stamp back.
func (e *Epochs) Passed(stamp Epoch) bool {
	if uint64(stamp) < e.safe.Load() {
		return true
	}
	// Stamps below the present epoch were taken before this look.
	safe := e.now.Load()
	slots := listed(e.slots.Load())
	for _, s := range slots {
		oldest := s.epoch.Load() - 1 // Of an empty slot, this is the greatest number.
		if oldest <= uint64(stamp) {
			if e.Now() == stamp {
				e.now.CompareAndSwap(uint64(stamp), uint64(stamp)+1)
			}
			return false
		}
		safe = min(safe, oldest)
	}
	if known := e.safe.Load(); safe > known {
		e.safe.CompareAndSwap(known, safe)
	}
	if len(slots) > fewSlots && rand.Uint32N(looksPerClock) == 0 {
		e.trim(slots)
	}
	return true
}

// trim drops the empty slots, unless that was done a moment ago.
func (e *Epochs) trim(slots []*slot) {
	now, last := int64(time.Since(start)), e.trimmed.Load()
	if now-last < int64(trimInterval) || !e.trimmed.CompareAndSwap(last, now) {
		return
	}
	for _, s := range slots {
		s.epoch.CompareAndSwap(0, closed)
	}
	e.relist()
}
