package wal

import (
	"errors"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// filling returns a payload that closes its frame.
func filling(text string) []byte { return append([]byte(text), make([]byte, frameSize)...) }

func expect(t *testing.T, fsys *crashfs.FS, number uint64, want ...string) {
	t.Helper()
	if got, _, err := texts(fsys, logFile(number), Read); err != nil || !slices.Equal(got, want) {
		t.Fatalf("log %d holds %q, %v; want %q", number, got, err, want)
	}
}

// A stalled disk makes each operation of one name wait for its outcome. It is for
// tests in a synctest bubble.
type stalled struct {
	t        *testing.T
	name     string
	outcomes chan error
	end      func() // lets them all succeed from now on
}

func stall(t *testing.T, fsys *crashfs.FS, name string) stalled {
	outcomes := make(chan error)
	fsys.Intercept(func(op crashfs.Op) error {
		if op.Name != name {
			return nil
		}
		return <-outcomes
	})
	s := stalled{t, name, outcomes, sync.OnceFunc(func() { close(outcomes) })}
	t.Cleanup(s.end)
	return s
}

// finish gives the waiting operation its outcome, and lets the log react.
func (s stalled) finish(outcome error) {
	s.t.Helper()
	synctest.Wait()
	select {
	case s.outcomes <- outcome:
	default:
		s.t.Fatalf("no %s is waiting", s.name)
	}
	synctest.Wait()
}

func TestRecordIsStableWithinTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Second)
		var want []string
		for _, text := range []string{"a", "b"} {
			l.Append(0, record.Name, []byte(text))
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

func TestConcurrentCallersShareTheirSyncs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const callers = 50
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		syncs := stall(t, fsys, "sync")
		var served atomic.Int64
		for range callers {
			go func() {
				if l.AppendShared(record.Name, nil); l.Sync() == nil {
					served.Add(1)
				}
			}()
			synctest.Wait()
		}
		// The first caller's record; its witness and all other records; their witness.
		for i, want := range []int64{0, 1, callers} {
			if syncs.finish(nil); served.Load() != want {
				t.Fatalf("after sync %d, %d callers are served, want %d", i+1, served.Load(), want)
			}
		}
		expect(t, fsys.Crash(nil), 1, make([]string, callers)...)
	})
}

func TestSyncedRecordsSurviveConcurrentWriters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Millisecond)
		var writers sync.WaitGroup
		for w := range 4 {
			writers.Go(func() {
				for i := range 50 {
					text := strconv.Itoa(w*100 + i)
					l.Append(w, record.Name, []byte(text))
					synced := l.Sync()
					if got, _, err := texts(fsys.Crash(nil), logFile(1), Read); synced != nil || err != nil || !slices.Contains(got, text) {
						t.Errorf("record %s is lost: %v", text, errors.Join(synced, err))
					}
				}
			})
		}
		writers.Wait()
	})
}

func TestWritersWaitForASlowDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		writes := stall(t, fsys, "write")
		var refusal error
		var admitted atomic.Int64
		go func() {
			for refusal = l.Admit(); refusal == nil; refusal = l.Admit() {
				l.Append(0, record.Name, filling(""))
				admitted.Add(1)
			}
		}()
		synctest.Wait()
		before := admitted.Load()
		for range 5 {
			if held := l.bytes.Load(); held > l.budget.most+2*frameSize {
				t.Fatalf("the lanes hold %d bytes, and their budget is %d", held, l.budget.most)
			}
			writes.finish(nil)
		}
		if more := admitted.Load() - before; more < 1 || more > 6 {
			t.Fatalf("5 writes made room for %d frames", more)
		}
		full := errors.New("disk full")
		if writes.finish(full); !errors.Is(refusal, full) {
			t.Fatalf("the waiting writer got %v", refusal)
		}
	})
}

func TestFailedLogWritesNothingUntilACheckpointReplacesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		next := must(Create(fsys, logFile(2)))
		l.Append(0, record.Name, []byte("acknowledged"))
		mustSync(t, l)

		broken, failed := errors.New("input/output error"), false
		fsys.Intercept(func(op crashfs.Op) error {
			if op.Name != "sync" || failed {
				return nil
			}
			failed = true
			return broken
		})
		for range 2 { // The disk's second sync would succeed.
			l.Append(0, record.Name, []byte("in the checkpoint"))
			if err := l.Sync(); !errors.Is(err, broken) || !errors.Is(l.Admit(), broken) {
				t.Fatalf("Sync gave %v, and Admit %v", err, l.Admit())
			}
		}
		expect(t, fsys.Crash(seeded.Rand(1, 1)), 1, "acknowledged")

		l.Rotate(next)
		l.Append(0, record.Name, filling("after the cut"))
		if l.Sync() == nil {
			t.Fatal("the log works before the checkpoint is in force")
		}
		synctest.Wait()
		expect(t, fsys, 2)
		l.Resume()
		mustSync(t, l)
		expect(t, fsys, 2, "after the cut")
	})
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
	l.Append(0, record.Name, []byte("before"))
	l.Rotate(next)
	l.Append(0, record.Name, []byte("after"))
	mustSync(t, l)
	expect(t, fsys.Crash(nil), 5, "after")
}

func TestWriterThatOutrunsTheDiskDoesNotPutASyncOffForEver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Second)
		writes := stall(t, fsys, "write")
		for range 3 {
			l.Append(0, record.Name, filling("a"))
		}
		for range 20 {
			l.Append(0, record.Name, []byte("b"))
			time.Sleep(time.Second)
			writes.finish(nil)
		}
		got, _, err := texts(fsys.Crash(nil), logFile(1), Read)
		if err != nil || !slices.Contains(got, "b") {
			t.Errorf("after 20 intervals, %d records are stable (%v)", len(got), err)
		}
	})
}

// wantWitnessed checks that no flipped bit takes a record from log 1 unnoticed.
func wantWitnessed(t *testing.T, fsys *crashfs.FS, want ...string) {
	t.Helper()
	expect(t, fsys, 1, want...)
	data := fsys.Get(logFile(1).Path)
	for bit := range 8 * len(data) {
		flipped := slices.Clone(data)
		flipped[bit/8] ^= 1 << (bit % 8)
		if got, end, err := textsOf(flipped, Read); !errors.Is(err, fault.ErrDamaged) && !slices.Equal(got, want) {
			t.Fatalf("with bit %d flipped, the log holds %q, %+v, %v", bit, got, end, err)
		}
	}
}

func TestFlippedBitIsDamageEvenIfPowerFailsRightAfterSync(t *testing.T) {
	for name, before := range map[string]func(l *Log, next *Writer){
		"plain":           func(*Log, *Writer) {},
		"after the timer": func(*Log, *Writer) { time.Sleep(time.Second) },
		"after a hold":    func(l *Log, _ *Writer) { l.Hold(); time.Sleep(time.Second); l.Release() },
		"after rotation":  func(l *Log, next *Writer) { l.Rotate(next) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				fsys := crashfs.New()
				next := must(Create(fsys, logFile(2)))
				l := startLog(t, fsys, time.Second)
				slow(fsys)
				l.Append(0, record.Name, []byte("acknowledged"))
				before(l, next)
				mustSync(t, l)
				wantWitnessed(t, fsys.Crash(nil), "acknowledged")
			})
		})
	}
}

// slow makes each sync take a millisecond, and counts them.
func slow(fsys *crashfs.FS) *atomic.Int64 {
	var syncs atomic.Int64
	fsys.Intercept(func(op crashfs.Op) error {
		if op.Name == "sync" {
			syncs.Add(1)
			time.Sleep(time.Millisecond)
		}
		return nil
	})
	return &syncs
}

func TestWitnessSharesTheSyncOfTheNextGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const groups, each = 20, 5
		fsys := crashfs.New()
		l := startLog(t, fsys, time.Hour)
		syncs := slow(fsys)
		var callers sync.WaitGroup
		for range groups * each {
			callers.Go(func() {
				l.AppendShared(record.Name, nil)
				if err := l.Sync(); err != nil {
					t.Error(err)
				}
			})
			time.Sleep(time.Millisecond / each)
		}
		callers.Wait()
		if n := syncs.Load(); n > groups+2 {
			t.Errorf("%d groups of callers took %d syncs", groups, n)
		}
		wantWitnessed(t, fsys.Crash(nil), make([]string, groups*each)...)
	})
}
