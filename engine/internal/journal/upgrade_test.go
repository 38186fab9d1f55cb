package journal_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

// eachOldStore runs a test on each store that the first release left, with the answers
// that this release gave. One was closed; one killed with a whole log, and one with a torn
// log; and one killed just before a checkpoint's rename, with changes in two logs.
func eachOldStore(t *testing.T, test func(t *testing.T, fsys *crashfs.FS, want string)) {
	for _, name := range []string{"format1-closed", "format1", "format1-killed", "format1-killed-in-checkpoint"} {
		t.Run(name, func(t *testing.T) {
			fsys, from := crashfs.New(), filepath.Join("testdata", name)
			check(t, vfs.MakeDir(fsys, dir))
			for _, file := range must(os.ReadDir(from)) {
				fsys.Put(filepath.Join(dir, file.Name()), must(os.ReadFile(filepath.Join(from, file.Name()))))
			}
			check(t, fsys.SyncDir(dir))
			test(t, fsys, string(must(os.ReadFile(from+".answers"))))
		})
	}
}

func isFormat1(fsys *crashfs.FS) bool {
	return bytes.HasPrefix(fsys.Get(filesOf(fsys, ".manifest")[0]), []byte("mmgrid store, format 1\n"))
}

func wantStored(t *testing.T, options engine.Options, want string) {
	t.Helper()
	e := open(t, options)
	wantAnswers(t, e, want)
	check(t, e.Close())
}

func TestReadingAnOldStoreChangesNothing(t *testing.T) {
	eachOldStore(t, func(t *testing.T, fsys *crashfs.FS, want string) {
		fsys.Intercept(func(op crashfs.Op) error {
			t.Errorf("a reader did %v", op)
			return nil
		})
		wantStored(t, reading(on(fsys, 2)), want)
	})
}

func TestLossOfPowerAtAnyStepOfAnUpgradeLosesNothing(t *testing.T) {
	eachOldStore(t, func(t *testing.T, fsys *crashfs.FS, want string) {
		var (
			mu          sync.Mutex
			crashImages []*crashfs.FS
		)
		old, rng := fsys.Clone(), seeded.Rand(7, 8)
		fsys.Intercept(func(crashfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			crashImages = append(crashImages, fsys.Crash(nil), fsys.Crash(rng), fsys.Clone())
			return nil
		})
		e := open(t, on(fsys, 2))
		if isFormat1(fsys.Crash(nil)) {
			t.Fatal("the store takes changes before it is upgraded")
		}
		check(t, errors.Join(e.Compact(), e.Close()))
		for _, w := range crashImages {
			if isFormat1(w) {
				wantLogsAsIn(t, w, old)
			}
			wantStored(t, reading(on(w, 1)), want)
			if wantStored(t, on(w, 3), want); isFormat1(w) {
				t.Fatal("the second attempt did not upgrade the store")
			}
			wantStored(t, reading(on(w.Crash(nil), 1)), want)
		}
	})
}

// wantLogsAsIn checks that no log has gained a frame, which the old release could not read.
func wantLogsAsIn(t *testing.T, fsys, old *crashfs.FS) {
	t.Helper()
	for _, path := range filesOf(fsys, ".log") {
		if log := fsys.Get(path); len(log) > wal.HeaderSize && !bytes.Equal(log, old.Get(path)) {
			t.Fatalf("%s was written under the old manifest", path)
		}
	}
}

func TestAnUpgradeThatCannotWriteFailsAndLosesNothing(t *testing.T) {
	eachOldStore(t, func(t *testing.T, old *crashfs.FS, want string) {
		for room, opened := int64(0), false; !opened; room++ {
			fsys := old.Clone()
			var ops atomic.Int64
			fsys.Intercept(func(crashfs.Op) error {
				if ops.Add(1) > room {
					return syscall.ENOSPC
				}
				return nil
			})
			e, err := engine.Open(on(fsys, 1))
			if opened = err == nil; opened {
				_ = e.Close() // The disk is full.
			} else if !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("with room for %d operations: %v", room, err)
			}
			wantStored(t, on(fsys.Crash(nil), 1), want)
		}
	})
}
