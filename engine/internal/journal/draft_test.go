package journal_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// sparseRounds of reports make a store that Compact gathers into several files.
const sparseRounds = 12

// underTightLimit returns options with which a merge goes to files.
func underTightLimit(fsys *crashfs.FS) engine.Options {
	options := engine.Options{Dir: dir, Workers: 1, MemoryLimit: 1 << 20}
	tuning.Of(&options).FS = fsys
	return options
}

// sparseStore returns a closed store whose segments have a few rows of each object, and a
// digest of its history.
func sparseStore(t *testing.T) (*crashfs.FS, string) {
	fsys := crashfs.New()
	e := open(t, underTightLimit(fsys))
	for round := range sparseRounds {
		check(t, e.UpdateBatch(scattered(round)))
	}
	want := historyDigest(e)
	check(t, e.Close())
	return fsys, want
}

func historyDigest(e *engine.Engine) string {
	var n, sum uint64
	for r, err := range e.During(geo.MinTime, geo.MaxTime).Reports() {
		n, sum = n+1, sum+uint64(must(r, err).ID)*uint64(r.Time)+uint64(int64(1e7*(r.Point.X+r.Point.Y)))
	}
	return fmt.Sprint(n, sum)
}

// wantOnlyNamedSegments opens a store, which sweeps it, and checks its history and its files.
func wantOnlyNamedSegments(t *testing.T, fsys *crashfs.FS, want string) {
	t.Helper()
	e := open(t, underTightLimit(fsys))
	got := historyDigest(e)
	check(t, e.Close())
	snapshot := must(datadir.OpenSnapshot(fsys, dir))
	defer snapshot.Close()
	if files := filesOf(fsys, ".segment"); got != want || len(files) != len(snapshot.Segments) {
		t.Fatalf("history is %s, want %s; %d segments have the files %v", got, want, len(snapshot.Segments), files)
	}
}

func TestLossOfPowerDuringAMergeIntoFilesLosesNothingAndLeavesNoFile(t *testing.T) {
	fsys, want := sparseStore(t)
	var (
		mu           sync.Mutex
		crashImages  []*crashfs.FS
		made, synced = map[string]int{}, 0
	)
	e, rng := open(t, underTightLimit(fsys)), seeded.Rand(9, 10)
	before := e.Stats().Disk
	fsys.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		switch {
		case !strings.HasSuffix(op.Path, ".segment"):
		case op.Name == "sync":
			synced++
		case op.Name == "create":
			if made[op.Path]++; made[op.Path] > 1 {
				t.Errorf("%s is written again", op.Path)
			}
		}
		if op.Name != "write" {
			crashImages = append(crashImages, fsys.Crash(rng))
		}
		return nil
	})
	check(t, e.Compact())
	compacted, after := fsys.Crash(nil), e.Stats().Disk
	// Only scratch files are not synced.
	if check(t, e.Close()); len(made) == synced || after >= before {
		t.Errorf("%d files were made and %d synced, and %d bytes became %d", len(made), synced, before, after)
	}
	for _, w := range append(crashImages, compacted) {
		wantOnlyNamedSegments(t, w, want)
	}
}

func TestAMergeIntoFilesThatFailsIsReturnedAndCanBeRepeated(t *testing.T) {
	sparse, want := sparseStore(t)
	for victim, reached := int64(1), true; reached; victim += 3 {
		fsys := sparse.Clone()
		e := open(t, underTightLimit(fsys))
		var ops atomic.Int64
		fsys.Intercept(func(op crashfs.Op) error {
			if strings.HasSuffix(op.Path, ".segment") && op.Name != "remove" && ops.Add(1) == victim {
				return syscall.ENOSPC
			}
			return nil
		})
		err := e.Compact()
		if reached = ops.Load() >= victim; reached != errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("operation %d of %d failed, and Compact gave %v", victim, ops.Load(), err)
		}
		fsys.Intercept(func(crashfs.Op) error { return nil })
		check(t, errors.Join(e.Compact(), e.Close()))
		if wantOnlyNamedSegments(t, fsys, want); fsys.Mapped() != 0 {
			t.Fatalf("operation %d failed, and %d files stayed mapped", victim, fsys.Mapped())
		}
	}
}
