package latch

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestAStampWaitsForOlderReadersOnly(t *testing.T) {
	var epochs Epochs
	if !epochs.Passed(epochs.Now()) {
		t.Fatal("a stamp waits though nobody reads")
	}
	older, nested := epochs.Enter(), epochs.Enter()
	stamp := epochs.Now()
	if nested.Leave(); epochs.Passed(stamp) {
		t.Fatal("a stamp passed under an older reader")
	}
	newer := epochs.Enter()
	defer newer.Leave()
	if older.Leave(); !epochs.Passed(stamp) {
		t.Fatal("a newer reader holds a stamp back")
	}
}

func TestNoReaderHoldsWhatHasPassed(t *testing.T) {
	type node struct{ freed bool }
	var epochs Epochs
	var current atomic.Pointer[node]
	var done atomic.Bool
	var readers sync.WaitGroup
	defer readers.Wait()
	defer done.Store(true)
	current.Store(new(node))
	for range 8 {
		readers.Go(func() {
			for !done.Load() {
				guard := epochs.Enter()
				n := current.Load()
				if runtime.Gosched(); n.freed {
					t.Error("a reader holds a freed node")
				}
				guard.Leave()
			}
		})
	}
	// The epoch advances only when a reader was in the way.
	await.Watchdog(t, "readers hold stamps back")
	for epochs.Now() < 1000 && !t.Failed() {
		old, stamp := current.Swap(new(node)), epochs.Now()
		await.Until(t, "the stamp has passed", func() bool { return epochs.Passed(stamp) })
		old.freed = true
	}
}
