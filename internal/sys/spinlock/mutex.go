// Package spinlock has a mutex for short critical sections that end in a cache miss.
package spinlock

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	// A waiter first spins for about as long as a run of a batch holds a lock. It then
	// yields, in case the holder needs its core, and at last sleeps, for longer and longer.
	spins, yields           = 1 << 14, 256
	shortestNap, longestNap = 20 * time.Microsecond, time.Millisecond
)

// A Mutex is a test-and-test-and-set lock. The zero value is unlocked.
//
// Unlike [sync.Mutex] it keeps no list of waiters, so on x86 Unlock is a plain store.
// The holder therefore does not wait for its last writes to reach the cache, and
// their misses overlap with whatever it does next.
type Mutex struct {
	held uint64
}

// TryLock takes the lock if it is free, and reports whether it did.
func (m *Mutex) TryLock() bool { return atomic.CompareAndSwapUint64(&m.held, 0, 1) }

// Lock takes the lock. Waiters get it in no particular order.
func (m *Mutex) Lock() {
	if !atomic.CompareAndSwapUint64(&m.held, 0, 1) {
		m.wait()
	}
}

// Unlock frees the lock. All that was done before happens before the next Lock returns.
func (m *Mutex) Unlock() { offheap.Release(&m.held, 0) }

func (m *Mutex) wait() {
	nap := shortestNap
	for tries := 0; atomic.LoadUint64(&m.held) != 0 || !m.TryLock(); tries++ {
		switch {
		case tries < spins:
		case tries < spins+yields:
			runtime.Gosched()
		default:
			time.Sleep(nap)
			nap = min(2*nap, longestNap)
		}
	}
}
