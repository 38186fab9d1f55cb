package latch

import (
	"runtime"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// spins is how often a waiter looks before it yields. A running holder is done
// within a cache miss or two; one that takes longer has been descheduled.
const spins = 128

// A Latch is a lock in one byte. The zero value is open. It holds no pointer, so
// it may live outside the Go heap. It is not fair, and a waiter never sleeps:
// hold it for a few instructions only.
//
// Go has no one-byte compare-and-swap, so a Latch works on the aligned four
// bytes around it. It never changes the other three, but the race detector
// counts them as written: make them padding or other latches.
type Latch struct {
	held uint8
}

// TryLock takes the latch if it is open, and reports whether it did.
func (l *Latch) TryLock() bool {
	word, bit := l.place()
	for {
		old := atomic.LoadUint32(word)
		if old&bit != 0 {
			return false
		}
		if atomic.CompareAndSwapUint32(word, old, old|bit) {
			return true
		}
	}
}

// Lock takes the latch, spinning briefly and then yielding until it is open.
// All that was done before an Unlock happens before the next Lock returns.
func (l *Latch) Lock() {
	for tries := 0; !l.TryLock(); tries++ {
		if tries >= spins {
			runtime.Gosched()
		}
	}
}

// Unlock opens the latch. Any goroutine may do so.
func (l *Latch) Unlock() {
	if offheap.StoresKeepOrder {
		l.held = 0 // A locked instruction would wait for the holder's stores to reach the cache.
		return
	}
	word, bit := l.place()
	atomic.AndUint32(word, ^bit)
}
