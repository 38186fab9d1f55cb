package journal_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/private"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// fillFrame makes changes that show in no answer, until the log must write a frame.
func fillFrame(t *testing.T, e *engine.Engine) {
	t.Helper()
	for i := range 120 { // Each record has all the tags so far.
		check(t, e.Tag(99, fmt.Sprintf("%0256d", i)))
	}
}

// checkpointIsBlocked reports whether a goroutine waits for a lock to take its snapshot.
func checkpointIsBlocked() bool {
	stacks := make([]byte, 1<<20)
	stacks = stacks[:runtime.Stack(stacks, true)]
	return slices.ContainsFunc(strings.Split(string(stacks), "\n\n"), func(stack string) bool {
		return strings.Contains(stack, "[sync.Cond.Wait") && strings.Contains(stack, "(*Journal).takeSnapshot(")
	})
}

func TestNeitherLogNorCheckpointKeepsHalfAnAdvance(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	playAll(t, e, 0, 12)
	check(t, e.Sync())
	log := filesOf(fsys, ".log")[0]
	var compactor sync.WaitGroup
	var compacted atomic.Bool
	check(t, e.Advance(stream, 14, func() error {
		check(t, play(e, 12))
		fillFrame(t, e)
		await.Until(t, "the log has a frame of the Advance", func() bool { return len(fsys.Get(log)) > 1<<20 })
		compactor.Go(func() { compacted.Store(must(true, e.Compact())) })
		await.Until(t, "the checkpoint waits or is done", func() bool { return compacted.Load() || checkpointIsBlocked() })
		if compacted.Load() {
			t.Error("Compact returned during an Advance")
		}
		crashImage{fsys: fsys.Clone(), acked: 12}.verify(t, 1)
		return play(e, 13)
	}))
	compactor.Wait()
	crashImage{fsys: fsys.Crash(nil), acked: 14}.verify(t, 1)
}

func TestAdvanceThatMeetsAFullDiskIsStillWhole(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	playAll(t, e, 0, 5)
	fsys.Intercept(func(crashfs.Op) error { return syscall.ENOSPC })
	check(t, e.Advance(stream, 7, func() error {
		fillFrame(t, e)
		await.Until(t, "the log fails", func() bool { return e.Stats().StoreErr != nil })
		return errors.Join(play(e, 5), play(e, 6))
	}))
	crashImage{fsys: fsys.Clone()}.verify(t, 1)
	fsys.Intercept(func(crashfs.Op) error { return nil })
	check(t, e.Compact())
	crashImage{fsys: fsys.Crash(nil), acked: 7}.verify(t, 1)
}

func TestReplicaStoresNothingOfAFailedAdvanceAndAllBeforeIt(t *testing.T) {
	for _, long := range []bool{false, true} {
		fsys, stopped := crashfs.New(), errors.New("stopped")
		options := on(fsys, 2)
		private.SetReplica(&options)
		e := open(t, options)
		playAll(t, e, 0, 12)
		err := e.Advance(stream, 13, func() error {
			if check(t, play(e, 12)); long {
				fillFrame(t, e)
			}
			return stopped
		})
		if !errors.Is(err, stopped) {
			t.Fatalf("Advance gave %v", err)
		}
		for i, err := range []error{playAtomically(e, 13), play(e, 13), e.Sync(), e.Compact(), e.Backup("copy"), e.Stats().StoreErr} {
			if err == nil || !strings.Contains(err.Error(), "an Advance failed") {
				t.Errorf("call %d gave %v", i, err)
			}
		}
		check(t, e.Close())
		for _, left := range []*crashfs.FS{fsys.Crash(nil), fsys} {
			if kept := wantPrefix(t, open(t, on(left, 1)), 12); kept != 12 {
				t.Errorf("%d steps were kept", kept)
			}
		}
	}
}

func TestMemoryLimitRefusesNoAdvanceOfAReplica(t *testing.T) {
	for _, replica := range []bool{false, true} {
		options := engine.Options{Workers: 1, MemoryLimit: 1}
		if replica {
			private.SetReplica(&options)
		}
		e := open(t, options)
		err := errors.Join(playAtomically(e, 0), playAtomically(e, 1))
		if replica && err != nil || !replica && !errors.Is(err, engine.ErrMemoryLimit) {
			t.Errorf("with Replica %t, Advance gave %v", replica, err)
		}
		if err := e.Ready(); !errors.Is(err, engine.ErrMemoryLimit) {
			t.Errorf("with Replica %t, Ready gave %v", replica, err)
		}
	}
}
