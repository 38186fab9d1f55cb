package index

import (
	"runtime"
	"sync/atomic"
)

// A Latch is a spin lock, as the papers use, for one writer or many readers. A
// waiting writer does not hold back readers. The zero value is free.
type Latch struct {
	holders atomic.Int32 // readers, or -1 for a writer
}

// TryLock takes the latch for writing if it is free.
func (l *Latch) TryLock() bool { return l.holders.CompareAndSwap(0, -1) }

// Lock takes the latch for writing.
func (l *Latch) Lock() {
	if !l.TryLock() {
		l.await()
	}
}

func (l *Latch) await() { Spin(func() bool { return l.holders.Load() == 0 && l.TryLock() }) }

// LockWith takes l and another latch for writing. It never waits while it holds
// one of them, so it cannot deadlock with readers that hold several.
func (l *Latch) LockWith(other *Latch) {
	Spin(func() bool {
		l.Lock()
		both := other.TryLock()
		if !both {
			l.Unlock()
		}
		return both
	})
}

// Unlock undoes Lock.
func (l *Latch) Unlock() { l.holders.Store(0) }

// RLock takes the latch for reading.
func (l *Latch) RLock() {
	Spin(func() bool {
		n := l.holders.Load()
		return n >= 0 && l.holders.CompareAndSwap(n, n+1)
	})
}

// RUnlock undoes RLock.
func (l *Latch) RUnlock() { l.holders.Add(-1) }

// Spin waits until done. It soon yields between tries, since whoever it waits
// for may not be running.
func Spin(done func() bool) {
	for tries := 0; !done(); tries++ {
		if tries > 1000 {
			runtime.Gosched()
		}
	}
}
