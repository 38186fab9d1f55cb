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

func TestOneLookAtTheReadersServesEveryOlderStamp(t *testing.T) {
	var epochs Epochs
	older := epochs.Enter()
	first := epochs.Now()
	epochs.Passed(first)
	second := epochs.Now()
	epochs.Passed(second)
	newer, third := epochs.Enter(), epochs.Now()
	defer newer.Leave()
	epochs.Passed(third)
	if older.Leave(); !epochs.Passed(first) || epochs.Passed(third) {
		t.Fatal("the first stamp must pass, and the third wait for the newer reader")
	}
	newer.slot.epoch.Store(1) // Another look would find this in the way.
	if !epochs.Passed(second) {
		t.Error("the second stamp took another look")
	}
}

func TestTheSlotsOfReadersWhoHaveLeftAreDropped(t *testing.T) {
	var epochs Epochs
	var guards []Guard
	for range 100 {
		guards = append(guards, epochs.Enter())
	}
	old := epochs.Now()
	for _, g := range guards {
		g.Leave()
	}
	await.Until(t, "the empty slots are dropped", func() bool {
		for range looksPerClock {
			epochs.Passed(old)
		}
		return len(*epochs.slots.Load()) == 0
	})
	guard := epochs.Enter() // The pool offers it a closed slot.
	defer guard.Leave()
	if epochs.Passed(epochs.Now()) {
		t.Error("a reader who came back is not seen")
	}
}
