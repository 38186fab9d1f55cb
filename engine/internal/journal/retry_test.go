package journal_test

import (
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// lastingFaults each fail an operation on the paths with a suffix. Empty matches all.
var lastingFaults = []crashfs.Op{
	{},
	{Path: ".segment"},
	{Name: "create", Path: ".checkpoint"},
	{Name: "sync", Path: ".checkpoint"},
	{Name: "write", Path: ".new"},
	{Name: "rename"},
	{Name: "syncdir"},
}

func inject(fsys *crashfs.FS, fault crashfs.Op) {
	fsys.Intercept(func(op crashfs.Op) error {
		if strings.HasPrefix(op.Name, fault.Name) && strings.HasSuffix(op.Path, fault.Path) {
			return syscall.EIO
		}
		return nil
	})
}

// wantFewFiles allows for the files of the checkpoint in force, of one in doubt,
// and of an attempt that is running.
func wantFewFiles(t *testing.T, fsys *crashfs.FS) {
	t.Helper()
	files, count := filesOf(fsys, ""), map[string]int{}
	for _, path := range files {
		count[filepath.Ext(path)]++
	}
	if count[".log"] > 3 || count[".checkpoint"] > 2 || count[".segment"] > 6 {
		t.Fatalf("the store has %v", files)
	}
}

func TestFailingCheckpointsPileUpNoFiles(t *testing.T) {
	for _, fault := range lastingFaults {
		for _, log := range []string{"working", "failed"} {
			t.Run(fault.Name+fault.Path+" with a "+log+" log", func(t *testing.T) {
				fsys, acked := crashfs.New(), 12
				e := open(t, on(fsys, 2))
				playAll(t, e, 0, acked)
				check(t, e.Compact())
				played := acked + 1
				playAll(t, e, acked, played)
				if log == "failed" {
					inject(fsys, crashfs.Op{})
					if err := e.Sync(); !errors.Is(err, syscall.EIO) {
						t.Fatalf("Sync gave %v", err)
					}
				}
				inject(fsys, fault)
				for range 20 {
					if err := e.Compact(); !errors.Is(err, syscall.EIO) {
						t.Fatalf("Compact gave %v", err)
					}
					if log == "working" && fault != (crashfs.Op{}) {
						check(t, errors.Join(playAtomically(e, played), e.Sync()))
						played++
						acked = played
					}
					wantFewFiles(t, fsys)
				}
				crashImage{fsys: fsys.Crash(seeded.Rand(9, 10)), acked: acked}.verify(t, 1)
				fsys.Intercept(nil)
				check(t, e.Compact())
				if logs := filesOf(fsys, ".log"); len(logs) != 1 {
					t.Errorf("after a good checkpoint the store has %v", logs)
				}
				crashImage{fsys: fsys.Crash(nil), acked: played}.verify(t, 1)
			})
		}
	}
}

func TestFailingOpensPileUpNoFiles(t *testing.T) {
	sound := sample(t)
	for _, fault := range lastingFaults {
		fsys, segments := sound.Clone(), len(filesOf(sound, ".segment"))
		inject(fsys, fault)
		for range 10 {
			if _, err := engine.Open(on(fsys, 1)); !errors.Is(err, syscall.EIO) {
				t.Fatalf("with %v failing, Open gave %v", fault, err)
			}
		}
		if files := filesOf(fsys, ""); len(files) > segments+8 {
			t.Errorf("with %v failing, the store has %v", fault, files)
		}
		crashImage{fsys: fsys.Crash(nil), acked: steps}.verify(t, 1)
	}
}

func TestFileThatCannotBeRemovedCausesNoMoreCheckpoints(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	playAll(t, e, 0, 12)
	inject(fsys, crashfs.Op{Name: "remove"})
	for range 10 {
		if err := e.Compact(); !errors.Is(err, syscall.EIO) {
			t.Fatalf("Compact gave %v", err)
		}
	}
	wantFewFiles(t, fsys)
}

// Faults come at random, so retries, dry runs and manifests in doubt fail in turn,
// and power is lost amid any of them.
func TestFlakyDiskLosesNothingAcknowledged(t *testing.T) {
	for round := range uint64(8) {
		fsys, rng := crashfs.New(), seeded.Rand(round, 11)
		options := on(fsys, 2)
		options.MemoryLimit = int64(round % 2) // With a limit, each segment spills.
		e := open(t, options)
		var mu sync.Mutex
		var acked, played int
		var crashImages []crashImage
		fsys.Intercept(func(op crashfs.Op) error {
			mu.Lock()
			defer mu.Unlock()
			if rng.IntN(20) == 0 {
				crashImages = append(crashImages, crashImage{fsys.Crash(rng), acked, op})
			}
			if rng.IntN(12) == 0 && (round < 4 || !strings.HasSuffix(op.Path, ".log")) {
				return syscall.EIO
			}
			return nil
		})
		for range 40 {
			if playAtomically(e, played) == nil {
				played++
			}
			if synced, compacted := e.Sync(), e.Compact(); synced == nil || compacted == nil {
				mu.Lock()
				acked = played
				mu.Unlock()
			}
		}
		fsys.Intercept(nil)
		check(t, errors.Join(e.Compact(), e.Close()))
		for _, w := range append(crashImages, crashImage{fsys: fsys.Crash(nil), acked: played}) {
			w.verify(t, 1)
		}
	}
}
