package spinlock

import (
	"runtime"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestHoldersExcludeEachOtherEvenWhenDescheduled(t *testing.T) {
	await.Watchdog(t, "every waiter gets the lock")
	const writers, turns = 8, 2000
	var (
		m     Mutex
		count int
		all   sync.WaitGroup
	)
	for range writers {
		all.Go(func() {
			for i := range turns {
				m.Lock()
				before := count
				if i%100 == 0 {
					runtime.Gosched()
				}
				count = before + 1
				m.Unlock()
			}
		})
	}
	if all.Wait(); count != writers*turns || !m.TryLock() || m.TryLock() {
		t.Errorf("counted %d of %d, or the lock is not free exactly once", count, writers*turns)
	}
}
