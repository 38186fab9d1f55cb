package wal

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func TestHeldRecordsSurviveTogetherOrNotAtAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		l.Hold()
		l.Append(0, record.Name, filling("first"))
		synced := make(chan error, 1)
		go func() { synced <- l.Sync() }()
		synctest.Wait()
		expect(t, fsys.Clone(), 1)
		if len(synced) > 0 {
			t.Fatal("Sync returned for half a hold")
		}
		l.Append(0, record.Name, filling("second")) // The hold ends on an empty frame.
		l.Release()
		l.Hold() // The next hold must not keep the caller of Sync waiting.
		l.Append(0, record.Name, filling("third"))
		if synctest.Wait(); len(synced) == 0 {
			t.Fatal("Sync waits for the next hold")
		}
		if err := <-synced; err != nil {
			t.Fatal(err)
		}
		expect(t, fsys.Crash(nil), 1, "first", "second")
		expect(t, fsys.Clone(), 1, "first", "second")
	})
}

func TestHoldsBackToBackDoNotMakeOneChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		l.Hold()
		l.Append(0, record.Name, filling("first"))
		l.Release()
		l.Hold()
		l.Append(0, record.Name, filling("second"))
		synctest.Wait()
		expect(t, fsys.Clone(), 1, "first")
	})
}

func TestHoldDoesNotDelayEarlierRecords(t *testing.T) {
	for name, held := range map[string][][]byte{
		"empty":   nil,
		"small":   {[]byte("held")},
		"chained": {[]byte("held"), filling("held"), []byte("held")},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				fsys := crashfs.New()
				l := startLog(t, fsys, time.Second)
				l.Append(0, record.Name, []byte("earlier"))
				l.Hold()
				want := []string{"earlier"}
				for _, payload := range held {
					l.Append(0, record.Name, payload)
					want = append(want, "held")
				}
				time.Sleep(time.Second)
				synctest.Wait()
				expect(t, fsys.Crash(nil), 1, "earlier")
				expect(t, fsys.Clone(), 1, "earlier")
				l.Release() // What is overdue waits no longer.
				synctest.Wait()
				expect(t, fsys.Crash(nil), 1, want...)
			})
		})
	}
}

func TestSyncDoesNotWaitForAHoldThatBeganAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		syncs := stall(t, fsys, "sync")
		synced := make(chan error, 2)
		for range 2 { // The second caller finds the disk busy.
			l.Append(0, record.Name, []byte("earlier"))
			go func() { synced <- l.Sync() }()
			synctest.Wait()
		}
		l.Hold()
		l.Append(0, record.Name, []byte("held"))
		syncs.end()
		if synctest.Wait(); len(synced) != 2 {
			t.Fatalf("%d of 2 calls have returned", len(synced))
		}
		expect(t, fsys.Crash(nil), 1, "earlier", "earlier")
	})
}

// Holds of any length follow each other, with and without records between them.
func TestRecordIsStableAfterTheIntervalOrElseAtTheEndOfItsHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys, rng := crashfs.New(), seeded.Rand(1, 8)
		l := startLog(t, fsys, time.Second)
		var due []time.Time // of each record
		var held bool
		cuts := []int{0} // the counts of records at which no hold was running
		for step := range 400 {
			switch rng.IntN(4) {
			case 0:
				if held = !held; held {
					l.Hold()
				} else {
					l.Release()
				}
			case 1:
				time.Sleep(time.Duration(rng.IntN(900)) * time.Millisecond)
			default:
				payload := []byte("a")
				if step%100 == 50 {
					payload = filling("a")
				}
				l.Append(0, record.Name, payload)
				due = append(due, time.Now().Add(time.Second))
			}
			if !held {
				cuts = append(cuts, len(due))
			}
			synctest.Wait()
			got, _, err := texts(fsys.Crash(rng), logFile(1), Read)
			n := len(got)
			if err != nil || !slices.Contains(cuts, n) {
				t.Fatalf("step %d: a crash keeps %d records (%v), want one of %v", step, n, err, cuts)
			}
			if n < slices.Max(cuts) && !due[n].After(time.Now()) {
				t.Fatalf("step %d: record %d is overdue by %v", step, n, time.Since(due[n]))
			}
		}
	})
}
