package wal

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/record"
	"github.com/mmgrid/mmgrid/internal/vfs/crashfs"
)

// filling returns a payload that closes its frame.
func filling(text string) []byte { return append([]byte(text), make([]byte, frameSize)...) }

func expect(t *testing.T, fsys *crashfs.FS, number uint64, want ...string) {
	t.Helper()
	if got, _, err := texts(fsys, logFile(number), Read); err != nil || !slices.Equal(got, want) {
		t.Fatalf("log %d holds %q, %v; want %q", number, got, err, want)
	}
}

// stall makes each operation of that name wait for a value from the channel.
func stall(fsys *crashfs.FS, name string) chan<- error {
	outcomes := make(chan error)
	fsys.Intercept(func(op crashfs.Op) error {
		if op.Name != name {
			return nil
		}
		return <-outcomes
	})
	return outcomes
}

func TestRecordIsStableWithinTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Second)
		var want []string
		for _, text := range []string{"a", "b"} {
			l.Append(record.Name, []byte(text))
			time.Sleep(time.Second)
			synctest.Wait()
			want = append(want, text)
			expect(t, fsys.Crash(nil), 1, want...)
		}
		fsys.Intercept(func(op crashfs.Op) error {
			t.Errorf("an idle log did %v", op)
			return nil
		})
		mustSync(t, l)
		time.Sleep(time.Minute)
	})
}

func TestConcurrentCallersShareOneSync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		syncs := stall(fsys, "sync")
		var callers sync.WaitGroup
		for range 50 {
			callers.Go(func() {
				l.Append(record.Name, nil)
				mustSync(t, l)
			})
			synctest.Wait()
		}
		syncs <- nil // for the first caller
		syncs <- nil // for the rest; a third would be a deadlock
		callers.Wait()
		expect(t, fsys.Crash(nil), 1, make([]string, 50)...)
	})
}

func TestSyncedRecordsSurviveConcurrentWriters(t *testing.T) {
	fsys := crashfs.New()
	l := startLog(t, fsys, time.Millisecond)
	var writers sync.WaitGroup
	for w := range 4 {
		writers.Go(func() {
			for i := range 50 {
				text := strconv.Itoa(w*100 + i)
				l.Append(record.Name, []byte(text))
				mustSync(t, l)
				if got, _, err := texts(fsys.Crash(nil), logFile(1), Read); err != nil || !slices.Contains(got, text) {
					t.Errorf("record %s is lost: %v", text, err)
				}
			}
		})
	}
	writers.Wait()
}

func TestHeldRecordsSurviveTogetherOrNotAtAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		l.Hold()
		l.Append(record.Name, filling("first"))
		synced := make(chan error, 1)
		go func() { synced <- l.Sync() }()
		synctest.Wait()
		expect(t, fsys.Clone(), 1)
		if len(synced) > 0 {
			t.Fatal("Sync returned for half a hold")
		}
		l.Append(record.Name, filling("second")) // The hold ends on an empty frame.
		l.Release()
		l.Hold() // The next hold must not keep the caller of Sync waiting.
		l.Append(record.Name, filling("third"))
		if err := <-synced; err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		expect(t, fsys.Crash(nil), 1, "first", "second")
		expect(t, fsys.Clone(), 1, "first", "second")
	})
}

func TestHoldsBackToBackDoNotMakeOneChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		l.Hold()
		l.Append(record.Name, filling("first"))
		l.Release()
		l.Hold()
		l.Append(record.Name, filling("second"))
		synctest.Wait()
		expect(t, fsys.Clone(), 1, "first")
	})
}

func TestWritersWaitForASlowDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		writes := stall(fsys, "write")
		stopped := make(chan error)
		go func() {
			for l.Admit() == nil {
				l.Append(record.Name, filling(""))
			}
			stopped <- l.Admit()
		}()
		for written := range uint64(3) {
			synctest.Wait()
			if n := l.Appended(); n != maxQueued+written {
				t.Fatalf("%d frames were admitted and %d written", n, written)
			}
			writes <- nil
		}
		full := errors.New("disk full")
		writes <- full
		if err := <-stopped; !errors.Is(err, full) {
			t.Fatal(err)
		}
	})
}

func TestFailedLogWritesNothingUntilACheckpointReplacesIt(t *testing.T) {
	fsys := crashfs.New()
	l := startLog(t, fsys, time.Hour)
	next := must(Create(fsys, logFile(2)))
	l.Append(record.Name, []byte("acknowledged"))
	mustSync(t, l)

	broken := errors.New("input/output error")
	syncs := stall(fsys, "sync")
	go func() { syncs <- broken; close(syncs) }()
	for range 2 { // The disk's second sync would succeed.
		l.Append(record.Name, []byte("in the checkpoint"))
		if err := l.Sync(); !errors.Is(err, broken) || !errors.Is(l.Admit(), broken) {
			t.Fatal(err)
		}
	}
	expect(t, fsys.Crash(rand.New(rand.NewPCG(1, 1))), 1, "acknowledged")

	cut := l.Rotate(next)
	l.Append(record.Name, filling("after the cut"))
	if l.Sync() == nil {
		t.Fatal("the log works before the checkpoint is in force")
	}
	expect(t, fsys, 2)
	l.Resume(cut)
	mustSync(t, l)
	expect(t, fsys, 2, "after the cut")
}

func TestLogIsCompleteBeforeItsSuccessorBegins(t *testing.T) {
	fsys := crashfs.New()
	next := must(Create(fsys, logFile(5)))
	l := startLog(t, fsys, time.Hour)
	fsys.Intercept(func(op crashfs.Op) error {
		got, end, err := texts(fsys.Crash(nil), logFile(1), Read)
		if op.Path == next.file.Path && (len(got) != 1 || end != Ending{Complete: true, Next: 5}) {
			t.Errorf("at %v the first log holds %q, %+v, %v", op, got, end, err)
		}
		return nil
	})
	l.Append(record.Name, []byte("before"))
	l.Rotate(next)
	l.Append(record.Name, []byte("after"))
	mustSync(t, l)
	expect(t, fsys.Crash(nil), 5, "after")
}

func TestWriterThatOutrunsTheDiskDoesNotPutASyncOffForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Second)
		writes := stall(fsys, "write")
		for range 3 {
			l.Append(record.Name, filling("a"))
		}
		for range 20 {
			l.Append(record.Name, []byte("b"))
			time.Sleep(time.Second)
			synctest.Wait()
			writes <- nil
			synctest.Wait()
		}
		got, _, err := texts(fsys.Crash(nil), logFile(1), Read)
		close(writes)
		if err != nil || !slices.Contains(got, "b") {
			t.Errorf("after 20 intervals, %d records are stable (%v)", len(got), err)
		}
	})
}
