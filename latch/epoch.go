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

import (
	"sync"
	"sync/atomic"
)

// An Epoch is a stamp from [Epochs.Now].
type Epoch uint64

// Epochs tells writers when readers can no longer hold what was retired. The
// zero value is ready for use. No method waits.
type Epochs struct {
	now   atomic.Uint64
	slots atomic.Pointer[slot] // a list that only grows, to the most readers ever inside at once
	near  sync.Pool            // a slot that this processor used last; it may be taken
}

// A slot shows one reader's epoch plus one, or 0. It fills two cache lines,
// which some processors fetch as a pair.
type slot struct {
	epoch atomic.Uint64
	next  *slot
	_     [112]byte
}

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
	for s := e.slots.Load(); s != nil; s = s.next {
		if s.epoch.Load() == 0 && s.epoch.CompareAndSwap(0, shown) {
			return Guard{e, s}
		}
	}
	s := new(slot)
	s.epoch.Store(shown)
	for {
		s.next = e.slots.Load()
		if e.slots.CompareAndSwap(s.next, s) {
			return Guard{e, s}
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
	for s := e.slots.Load(); s != nil; s = s.next {
		if shown := s.epoch.Load(); shown != 0 && Epoch(shown-1) <= stamp {
			if e.Now() == stamp {
				e.now.CompareAndSwap(uint64(stamp), uint64(stamp)+1)
			}
			return false
		}
	}
	return true
}
