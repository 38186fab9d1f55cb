package journal_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/storage"
)

// A life is that of a store: it is made, synced, compacted, closed and reopened.
type life struct {
	options engine.Options
	play    func(*engine.Engine, int) error
	acked   atomic.Int64 // the steps that are known to be stable
	// failed hears of each error before the call is made again.
	failed func(error)
}

const lifeSteps = 14

func (l *life) run(t *testing.T) {
	var e *engine.Engine
	insist := func(call func() error) {
		t.Helper()
		for attempts, err := 0, call(); err != nil; attempts, err = attempts+1, call() {
			if attempts == 100 {
				t.Fatalf("the store does not recover from: %v", err)
			}
			if l.failed(err); e != nil {
				if err := e.Compact(); err != nil {
					l.failed(err)
				}
			}
		}
	}
	for step := range lifeSteps {
		if e == nil {
			insist(func() (err error) {
				e, err = engine.Open(l.options)
				return err
			})
			wantPrefix(t, e, step)
		}
		insist(func() error { return l.play(e, step) })
		switch {
		case step%7 == 6:
			insist(e.Sync)
			l.acked.Store(int64(step + 1))
			if err := e.Close(); err != nil {
				l.failed(err)
			}
			e = nil
		case step == 11:
			insist(e.Compact)
		case step%4 == 0:
			insist(e.Sync)
		default:
			continue
		}
		l.acked.Store(int64(step + 1))
	}
}

// A crashImage is what a crash left, and what had been promised by then.
type crashImage struct {
	fsys  *crashfs.FS
	acked int
	op    crashfs.Op
}

// verify opens the crashImage for writing, which repairs it, and crashes once more.
func (w crashImage) verify(t *testing.T, workers int) {
	t.Helper()
	e, err := engine.Open(on(w.fsys, workers))
	if err != nil {
		t.Fatalf("after a crash before %v: %v", w.op, err)
	}
	kept := wantPrefix(t, e, w.acked)
	again := w.fsys.Crash(nil)
	check(t, e.Close())
	e = must(engine.Open(reading(on(again, 1))))
	wantAnswers(t, e, expected()[kept])
	check(t, e.Close())
}

func TestLossOfPowerAtAnyStepKeepsAllThatWasAcknowledged(t *testing.T) {
	for name, l := range map[string]*life{"plain": {play: play}, "atomic": {play: playAtomically}} {
		t.Run(name, func(t *testing.T) {
			await.Watchdog(t, "every call to the engine returns")
			fsys, rng := crashfs.New(), seeded.Rand(1, 2)
			if l.options = on(fsys, 1); name == "atomic" {
				l.options.Workers, l.options.MemoryLimit = 3, 1 // Each segment spills.
			}
			var mu sync.Mutex
			var crashImages []crashImage
			fsys.Intercept(func(op crashfs.Op) error {
				mu.Lock()
				defer mu.Unlock()
				acked := int(l.acked.Load())
				crashImages = append(crashImages, crashImage{fsys.Crash(nil), acked, op}, crashImage{fsys.Crash(rng), acked, op})
				return nil
			})
			l.failed = func(err error) { t.Fatal(err) }
			l.run(t)
			for i, w := range append(crashImages, crashImage{fsys: fsys.Crash(nil), acked: lifeSteps}) {
				w.verify(t, 1+i%3)
			}
		})
	}
}

// Each write, sync, rename and removal fails in turn: just that one, or all from
// there on until the caller has been told.
func TestFailedWriteIsReturnedAndLosesNothingAcknowledged(t *testing.T) {
	await.Watchdog(t, "a failed write is returned, never waited on")
	rng := seeded.Rand(3, 4)
	for _, lasting := range []bool{false, true} {
		for victim, reached := int64(1), true; reached; victim++ {
			fsys := crashfs.New()
			var ops atomic.Int64
			var told atomic.Bool
			fsys.Intercept(func(crashfs.Op) error {
				if n := ops.Add(1); n == victim || n > victim && lasting && !told.Load() {
					return syscall.ENOSPC
				}
				return nil
			})
			l := life{options: on(fsys, 2), play: playAtomically}
			l.failed = func(err error) {
				if !errors.Is(err, syscall.ENOSPC) {
					t.Fatalf("operation %d failed, and the caller got: %v", victim, err)
				}
				if !told.Load() {
					crashImage{fsys: fsys.Crash(rng), acked: int(l.acked.Load())}.verify(t, 1)
				}
				told.Store(true)
			}
			l.run(t)
			e := must(engine.Open(reading(on(fsys.Crash(rng), 1))))
			wantPrefix(t, e, lifeSteps)
			check(t, e.Close())
			reached = ops.Load() >= victim
			if n := fsys.Mapped(); n != 0 {
				t.Fatalf("operation %d failed, and %d files stayed mapped", victim, n)
			}
		}
	}
}

func TestFullDiskStopsChangesButNotQueriesUntilItHasRoom(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	playAll(t, e, 0, 20)
	fsys.Intercept(func(crashfs.Op) error { return syscall.ENOSPC })
	for i, err := range []error{e.Sync(), playAtomically(e, 20), play(e, 20), e.Compact(), e.Stats().StoreErr, e.Sync()} {
		if !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), dir) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	wantAnswers(t, e, expected()[20])

	fsys.Intercept(func(crashfs.Op) error { return nil })
	await.Until(t, "it recovers by itself", func() bool { return e.Stats().StoreErr == nil })
	playAll(t, e, 20, 30)
	check(t, e.Sync())
	crashImage{fsys: fsys.Crash(nil), acked: 30}.verify(t, 1)
}

// filesOf returns the paths of a store's files with an extension.
func filesOf(fsys *crashfs.FS, extension string) (paths []string) {
	for _, name := range must(fsys.List(dir)) {
		if strings.HasSuffix(name, extension) {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

func TestLogCutAtAnyByteOpensAndReportsItsTail(t *testing.T) {
	const first, last = 20, 24
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	playAll(t, e, 0, first)
	check(t, e.Compact())
	path := filesOf(fsys, ".log")[0]
	var ends []int // of the log after each step
	for step := first; step < last; step++ {
		playAll(t, e, step, step+1)
		check(t, e.Sync())
		ends = append(ends, len(fsys.Get(path)))
	}
	log, torn := fsys.Get(path), 0
	for size := range len(log) + 1 {
		cut := fsys.Clone()
		cut.Put(path, log[:size])
		whole, _ := slices.BinarySearch(ends, size+1)
		options := on(cut, 1)
		options.ReadOnly = size%4 != 0
		e := must(engine.Open(options))
		if wantPrefix(t, e, first+whole); e.Stats().TornTail > 0 {
			torn++
		}
		check(t, e.Close())
	}
	// All cuts tear something but those after the header, a frame or its witness.
	if want := len(log) + 1 - 2*len(ends) - 2; torn != want {
		t.Errorf("%d cuts were reported, want %d", torn, want)
	}
}

func TestInterruptedBackupDoesNotPassForAStore(t *testing.T) {
	fsys, rng := crashfs.New(), seeded.Rand(5, 6)
	options := on(fsys, 2)
	options.Dir = ""
	e := open(t, options)
	playAll(t, e, 0, steps)
	var crashImages []*crashfs.FS
	fsys.Intercept(func(crashfs.Op) error {
		crashImages = append(crashImages, fsys.Crash(rng))
		return nil
	})
	check(t, e.Backup(dir))
	for _, w := range crashImages {
		if copied, err := engine.Open(reading(on(w, 1))); err == nil {
			wantPrefix(t, copied, steps)
			check(t, copied.Close())
		} else if !errors.Is(err, storage.ErrDamaged) && !errors.Is(err, storage.ErrNoStore) {
			t.Fatal(err)
		}
	}
	crashImage{fsys: fsys.Crash(nil), acked: steps}.verify(t, 1)

	for victim := range crashImages {
		ops, to := 0, fmt.Sprint("copy-", victim)
		fsys.Intercept(func(crashfs.Op) error {
			if ops++; ops == victim+1 {
				return syscall.EIO
			}
			return nil
		})
		if err := e.Backup(to); !errors.Is(err, syscall.EIO) {
			t.Fatalf("operation %d failed, and Backup gave %v", victim, err)
		}
		check(t, e.Backup(to))
	}
}
