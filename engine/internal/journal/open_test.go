package journal_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/storage"
)

func TestRestartWithAnyWorkersChangesNoAnswer(t *testing.T) {
	for _, noHistory := range []bool{false, true} {
		fsys, want := crashfs.New(), rehearse(noHistory)
		for step := range steps {
			options := on(fsys, 1+step%5)
			options.NoHistory = noHistory
			e := open(t, options)
			wantAnswers(t, e, want[step])
			check(t, play(e, step))
			if check(t, e.Sync()); step%3 == 0 {
				fsys = fsys.Crash(nil)
			}
			check(t, e.Close())
		}
		e := open(t, reading(on(fsys, 2)))
		if wantAnswers(t, e, want[steps]); e.Stats().Segments > steps/3 {
			t.Errorf("short runs have left %d segments", e.Stats().Segments)
		}
	}
}

func TestFleetOfManyRecordsComesBackWhole(t *testing.T) {
	const objects = 40_001
	options := engine.Options{Dir: t.TempDir(), Workers: 3, NoHistory: true}
	e := open(t, options)
	check(t, errors.Join(e.UpdateBatch(crowd(0, objects, 7)), e.Close()))
	options.Workers = 2
	e = open(t, options)
	wantCount(t, e.Now().In(geo.Box{Max: geo.Point{X: 179, Y: 7}}), objects)
}

func forbidChanges(t *testing.T, fsys *crashfs.FS) {
	fsys.Intercept(func(op crashfs.Op) error {
		if op.Name != "mkdir" && op.Name != "syncdir" {
			t.Errorf("the store was changed: %v", op)
		}
		return nil
	})
}

func TestReadingChangesNothing(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	playAll(t, e, 0, steps)
	check(t, e.Sync())
	crashed := fsys.Clone()
	forbidChanges(t, crashed)
	options := reading(on(crashed, 2))
	options.Retention, options.MemoryLimit = time.Nanosecond, 1
	snapshot := open(t, options)
	_, idErr := snapshot.ID("tram")
	for i, err := range []error{
		idErr, snapshot.Update(geo.Report{}), snapshot.UpdateBatch(crowd(0, 5, 0)), snapshot.Remove(1, 0), snapshot.Forget(1, 0, 1),
		snapshot.Tag(1, "a"), snapshot.Untag(1, "a"), snapshot.Compact(), playAtomically(snapshot, 0),
	} {
		if !errors.Is(err, engine.ErrReadOnly) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	wantPrefix(t, snapshot, steps)
	check(t, errors.Join(snapshot.Sync(), snapshot.Close(), e.Close()))

	forbidChanges(t, fsys)
	check(t, open(t, on(fsys, 3)).Close())
}

func TestStoreRefusesWhatDoesNotSuitIt(t *testing.T) {
	plane := geo.Plane(geo.Box{Min: geo.Point{X: -0.1}, Max: geo.Point{X: 1e6, Y: 1.0 / 3}})
	dir := filepath.Join(t.TempDir(), "made", "on the way")
	if _, err := engine.Open(engine.Options{Dir: dir, ReadOnly: true}); !errors.Is(err, storage.ErrNoStore) || engine.IsStore(dir) {
		t.Errorf("reading nothing gave %v", err)
	}
	e := open(t, engine.Options{Dir: dir, Space: plane})
	if _, err := engine.Open(engine.Options{Dir: dir}); !errors.Is(err, storage.ErrLocked) || !engine.IsStore(dir) {
		t.Errorf("a second writer got %v", err)
	}
	if err := e.Backup(dir); err == nil || !strings.Contains(err.Error(), "holds a store") {
		t.Errorf("a backup over a store gave %v", err)
	}
	check(t, e.Close())
	for cause, options := range map[string]engine.Options{
		"not on Earth":     {Dir: dir, Space: geo.Earth},
		"not on the plane": {Dir: dir, Space: geo.Plane(geo.Box{Max: geo.Point{X: 1, Y: 1}}), ReadOnly: true},
		"keeps history":    {Dir: dir, NoHistory: true},
		"needs Dir":        {ReadOnly: true},
		"MemoryLimit":      {MemoryLimit: -1},
		"Retention":        {Retention: -1},
		"SyncEvery":        {SyncEvery: -1},
	} {
		if _, err := engine.Open(options); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error that says %q", err, cause)
		}
	}
	if got := open(t, engine.Options{Dir: dir}).Space(); got != plane {
		t.Errorf("an unset space became %v", got)
	}
	for i, err := range []error{e.Sync(), e.Compact(), e.Backup(t.TempDir()), playAtomically(e, 0)} {
		if !errors.Is(err, engine.ErrClosed) {
			t.Errorf("call %d after Close gave %v", i, err)
		}
	}
}

func TestChangeIsStableWithoutSync(t *testing.T) {
	fsys := crashfs.New()
	options := on(fsys, 1)
	options.SyncEvery = time.Millisecond
	playAll(t, open(t, options), 0, 5)
	await.Until(t, "a crash would keep it", func() bool {
		e := must(engine.Open(reading(on(fsys.Crash(nil), 1))))
		defer e.Close()
		return e.Position(stream) == 5
	})
}

func TestLogIsTrimmedInTheBackground(t *testing.T) {
	fsys := crashfs.New()
	options := on(fsys, 2)
	options.NoHistory, tuning.Of(&options).LogSize = true, 8<<10
	e := open(t, options)
	for range 100 {
		must(must(addRound(e)), e.Sync())
	}
	await.Until(t, "the store is small", func() bool { return len(filesOf(fsys, ".log")) == 1 && e.Stats().Disk < 20<<10 })
}

func TestSnapshotsAndBackupsAreWholeBesideAWriter(t *testing.T) {
	dir := t.TempDir()
	e := open(t, busy(dir, 2))
	var acked atomic.Uint64
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for range 60 {
			acked.Store(must(must(addRound(e)), e.Sync()))
		}
	})
	for turn := 0; turn < 3 || acked.Load() < 60; turn++ {
		least, source := acked.Load(), dir
		switch turn % 3 {
		case 0:
			source = t.TempDir()
			check(t, e.Backup(source))
		case 1:
			must(engine.Check(dir))
		}
		snapshot := open(t, reading(busy(source, 1)))
		wantRounds(t, snapshot, least)
		check(t, snapshot.Close())
	}
}

func TestCheckpointsAmidWritersKeepEachReportOnce(t *testing.T) {
	const writers, each, checkpoints = 4, 20, 25
	fsys := crashfs.New()
	options := busy(dir, 3)
	tuning.Of(&options).FS, tuning.Of(&options).LogSize = fsys, 0
	e := open(t, options)
	var running sync.WaitGroup
	var rounds [writers]geo.Time
	burst := func() {
		for writer := range geo.ID(writers) {
			running.Go(func() {
				for range 20 {
					must(0, e.UpdateBatch(crowd(writer*each, each, rounds[writer])))
					rounds[writer]++
				}
			})
		}
	}
	for range checkpoints {
		burst()
		runtime.Gosched()
		check(t, e.Compact())
		running.Wait()
		acked := e.Stats().Accepted
		check(t, e.Sync())
		crashed := open(t, reading(on(fsys.Crash(nil), 2)))
		var present int64 // the reports that the present has seen
		for r, err := range crashed.Now().Reports() {
			present += int64(must(r, err).Time) + 1
		}
		if stored := crashed.Stats().Reports; stored != present || stored < acked {
			t.Fatalf("of %d acknowledged reports, history has %d and the present %d", acked, stored, present)
		}
		check(t, crashed.Close())
	}
}

func TestSnapshotOutlivesTheFilesThatItOpened(t *testing.T) {
	options := on(nil, 2)
	options.Dir = t.TempDir()
	e := open(t, options)
	playAll(t, e, 0, 20)
	check(t, e.Compact())
	snapshot := open(t, reading(options))
	playAll(t, e, 20, steps)
	check(t, e.Compact())
	wantAnswers(t, snapshot, expected()[20])
}

func TestCompactTakesForgottenReportsOffTheDisk(t *testing.T) {
	const person = 0x1122334455667788
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	isOnDisk := func() bool {
		stable := fsys.Crash(nil)
		for _, path := range filesOf(stable, "") {
			for _, form := range [][]byte{binary.LittleEndian.AppendUint64(nil, person), binary.AppendUvarint(nil, person), fmt.Append(nil, person)} {
				if bytes.Contains(stable.Get(path), form) {
					return true
				}
			}
		}
		return false
	}
	for step := range steps {
		check(t, errors.Join(playAtomically(e, step), e.Update(crowd(person, 1, geo.Time(step))[0])))
		if step == steps/2 {
			check(t, e.Compact())
		}
	}
	check(t, e.Forget(person, geo.MinTime, geo.MaxTime))
	if check(t, e.Sync()); !isOnDisk() {
		t.Fatal("the test cannot find the reports")
	}
	crashImage{fsys: fsys.Crash(nil), acked: steps}.verify(t, 3)
	if check(t, e.Compact()); isOnDisk() {
		t.Error("the object's ID is still in a file")
	}
	crashImage{fsys: fsys.Crash(nil), acked: steps}.verify(t, 3)
}

func TestNameIssuedDuringACheckpointSurvives(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 2))
	// The issuers are paced by the checkpoints, so that neither can finish first.
	const checkpoints, each = 20, 50
	const names = checkpoints * 4 * each
	var issued atomic.Int64
	for range checkpoints {
		var issuers sync.WaitGroup
		before := issued.Load()
		for range 4 {
			issuers.Go(func() {
				for range each {
					must(e.ID(fmt.Sprint("bus-", issued.Add(1))))
					runtime.Gosched()
				}
			})
		}
		await.Until(t, "a name is being issued", func() bool { return issued.Load() > before })
		check(t, e.Compact())
		issuers.Wait()
	}
	check(t, e.Sync())
	reopened := open(t, on(fsys.Crash(nil), 1))
	for id := geo.FirstNamedID; id < geo.FirstNamedID+names; id++ {
		if reopened.Name(id) != e.Name(id) {
			t.Fatalf("%s became %s", e.Name(id), reopened.Name(id))
		}
	}
	if id := must(reopened.ID("tram")); id != geo.FirstNamedID+names {
		t.Errorf("the next name got ID %d", id)
	}
}

func TestBackupHasAForgetInBothThePresentAndHistoryOrInNeither(t *testing.T) {
	const objects = 2000
	e := open(t, engine.Options{Workers: 2})
	for range 3 {
		for round := range geo.Time(30) {
			check(t, e.UpdateBatch(crowd(0, objects, round)))
		}
		var done atomic.Bool
		var forgetter sync.WaitGroup
		forgetter.Go(func() {
			for id := geo.ID(0); id < objects && !done.Load(); id++ {
				must(0, e.Forget(id, geo.MinTime, geo.MaxTime))
				time.Sleep(100 * time.Microsecond)
			}
		})
		copied := t.TempDir()
		await.Until(t, "forgetting has begun", func() bool { return e.Stats().Objects < objects })
		err := e.Backup(copied)
		done.Store(true)
		forgetter.Wait()
		check(t, err)
		backup := open(t, engine.Options{Dir: copied, ReadOnly: true})
		wantCount(t, backup.During(geo.MinTime, geo.MaxTime), must(backup.Now().Count()))
	}
}

func TestCompactTellsOfAFileThatItCannotRemove(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	check(t, errors.Join(e.UpdateBatch(crowd(0, 2, 0)), e.Compact(), e.Forget(1, geo.MinTime, geo.MaxTime)))
	fsys.Intercept(func(op crashfs.Op) error {
		if op.Name == "remove" && strings.HasSuffix(op.Path, ".segment") {
			return fs.ErrPermission
		}
		return nil
	})
	if err := e.Compact(); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("with a forgotten report still on disk, Compact gave %v", err)
	}
	fsys.Intercept(nil)
	check(t, e.Compact())
	if files := filesOf(fsys.Crash(nil), ".segment"); len(files) != 1 {
		t.Errorf("the next Compact left %v", files)
	}
}
