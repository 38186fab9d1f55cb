package latch

import (
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestALatchIsOneByte(t *testing.T) {
	if size := unsafe.Sizeof(Latch{}); size != 1 {
		t.Errorf("a latch has %d bytes", size)
	}
}

func TestLatchesInOneWordAreIndependent(t *testing.T) {
	var latches [8]Latch
	for held := range latches {
		latches[held].Lock()
		for i := range latches {
			if latches[i].TryLock() == (i == held) {
				t.Fatalf("with latch %d held, trying %d", held, i)
			}
			latches[i].Unlock()
		}
	}
}

// Holders yield, so a waiter that only spun would hold up the test on few cores.
func TestALatchExcludes(t *testing.T) {
	await.Watchdog(t, "every waiter gets the latch")
	const threads, turns = 16, 4000
	var latches [4]Latch
	var counts [4]int
	var all sync.WaitGroup
	for range threads {
		all.Go(func() {
			for turn := range turns {
				i := turn % len(latches)
				latches[i].Lock()
				n := counts[i]
				if turn%7 == 0 {
					runtime.Gosched()
				}
				counts[i] = n + 1
				latches[i].Unlock()
			}
		})
	}
	all.Wait()
	for i, n := range counts {
		if n != threads*turns/len(latches) {
			t.Errorf("latch %d counted %d", i, n)
		}
	}
}
