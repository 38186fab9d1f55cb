package engine_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/storage"
)

func longText(id geo.ID, at geo.Time) geo.Value {
	return geo.Text("t", fmt.Sprintf("<%d at %d>%0400d", id, at, 0))
}

// writeLongTexts gives 20 objects about 8 kB of history for each time.
func writeLongTexts(t *testing.T, e *engine.Engine, from, to geo.Time) {
	for at := from; at < to; at++ {
		for id := range geo.ID(20) {
			check(t, e.UpdateWith(report(id, at, 0, 0), longText(id, at)))
		}
	}
}

func valueFiles(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "9*.segment"))
	check(t, err)
	return files
}

func TestTheHistoryOfValuesIsSpilledUnderALimit(t *testing.T) {
	if raceDetector {
		t.Skip("it pushes much data through one caller")
	}
	const limit, times = 4 << 20, 700
	options := engine.Options{Dir: t.TempDir(), MemoryLimit: limit}
	e := open(t, options)
	writeLongTexts(t, e, 0, times)
	eventually(t, "memory is within the limit", func() bool { return e.Stats().Memory <= limit })
	for _, shards := range []int{1, 64} {
		for at := geo.Time(0); at < times; at += 99 {
			wantValue(t, e.At(at), 7, longText(7, at))
		}
		check(t, e.Close())
		e = open(t, withShards(shards, options))
	}
	wantValue(t, e.At(5), 7, longText(7, 5))

	full := open(t, engine.Options{MemoryLimit: limit})
	var err error
	for at := geo.Time(0); err == nil && at < 20*times; at++ {
		err = full.Set(1, at, longText(1, at))
	}
	if !errors.Is(err, engine.ErrMemoryLimit) {
		t.Errorf("without a store, 6 MB of values give %v", err)
	}
}

func TestForgottenValuesLeaveTheDisk(t *testing.T) {
	dir := t.TempDir()
	e := open(t, withShards(1, engine.Options{Dir: dir}))
	writeLongTexts(t, e, 0, 40)
	check(t, e.Close())
	e = open(t, withShards(4, engine.Options{Dir: dir})) // The shards share one block.
	if len(valueFiles(t, dir)) != 1 || !storeHolds(t, dir, []byte("<3 at 5>")) {
		t.Fatalf("the values are in %v", valueFiles(t, dir))
	}
	backup := t.TempDir()
	check(t, errors.Join(e.Forget(3, 5, 6), e.Erase(4), e.Backup(backup), e.Compact()))
	for _, dir := range []string{dir, backup} {
		if storeHolds(t, dir, []byte("<3 at 5>")) || storeHolds(t, dir, []byte("<4 at ")) || !storeHolds(t, dir, []byte("<3 at 7>")) {
			t.Errorf("%s has forgotten values, or lacks others", dir)
		}
	}
	wantValue(t, e.At(6), 3, longText(3, 4))
}

func TestDamagedValuesAreFoundAndSalvaged(t *testing.T) {
	dir, rescued := t.TempDir(), t.TempDir()
	e := open(t, withShards(2, engine.Options{Dir: dir}))
	writeLongTexts(t, e, 0, 40)
	check(t, e.Close())
	_, err := engine.Check(dir)
	check(t, err)
	file := valueFiles(t, dir)[0]
	image, err := os.ReadFile(file)
	check(t, err)
	image[100] ^= 1
	check(t, os.WriteFile(file, image, 0o600))

	_, checked := engine.Check(dir)
	e = open(t, engine.Options{Dir: dir, ReadOnly: true})
	if _, err := e.At(5).Where(engine.Like("t", "%")).Count(); !errors.Is(err, storage.ErrDamaged) || !errors.Is(checked, storage.ErrDamaged) {
		t.Errorf("a query gives %v, and the check %v", err, checked)
	}
	_, err = engine.Salvage(dir, rescued)
	check(t, err)
	e = open(t, engine.Options{Dir: rescued})
	now, _ := e.Now().Where(engine.Like("t", "%at 39>%")).Count()
	if past, err := e.At(5).Where(engine.Like("t", "%at 5>%")).Count(); err != nil || past == 0 || past == 20 || now != 20 {
		t.Errorf("%d objects keep their values and %d their history, %v", now, past, err)
	}
}

func TestRetentionKeepsTheValuesInForce(t *testing.T) {
	var minutes atomic.Int64
	dir := t.TempDir()
	options := engine.Options{Dir: dir, Retention: time.Hour, Clock: func() time.Time { return time.UnixMilli(minutes.Load() * 60_000) }}
	e := open(t, options)
	const silent, moving, removed, unreported = 1, 2, 3, 4
	for at := range geo.Time(3) {
		for id := geo.ID(silent); id <= removed; id++ {
			check(t, e.UpdateWith(report(id, at, 0, 0), longText(id, at), geo.Number("length", 9)))
		}
	}
	check(t, errors.Join(e.Set(silent, 5, longText(silent, 5), geo.Null("gone")), e.Remove(removed, 5), e.Set(unreported, 0, longText(unreported, 0))))
	check(t, e.Compact())
	minutes.Store(90)
	check(t, errors.Join(e.Update(report(moving, 9, 0, 0)), e.Compact()))
	e = open(t, engine.Options{Dir: afterCrash(t, e, dir)})

	wantValue(t, e.At(2), silent, longText(silent, 2))
	wantValue(t, e.Now(), silent, longText(silent, 5))
	wantIDs(t, e.During(0, 9).Where(where(t, "length = 9 AND t LIKE '%at 2>%'")), silent, moving)
	for _, text := range []string{"<1 at 1>", "<2 at 0>", "<3 at", "<4 at"} {
		if storeHolds(t, dir, []byte(text)) {
			t.Errorf("the store still has %s", text)
		}
	}
	if names, _ := e.Attributes(); !slices.Equal(names, []string{"length", "t"}) {
		t.Errorf("the names are %q", names)
	}
}

func TestAConstantCostsNothingForAReportInAnyOrder(t *testing.T) {
	r := seeded.Rand(3, 4)
	reports := make([]geo.Report, 3000)
	for i := range reports {
		reports[i] = report(1, geo.Time(i*1000+r.IntN(1000)), 0, 0)
	}
	size := func(write func(*engine.Engine, geo.Report) error) int64 {
		e := open(t, engine.Options{Dir: t.TempDir()})
		for _, r := range reports {
			check(t, write(e, r))
		}
		check(t, e.Compact())
		return e.Stats().Disk
	}
	length := geo.Number("length", 37)
	with := func(e *engine.Engine, r geo.Report) error { return e.UpdateWith(r, length) }
	bare := size((*engine.Engine).Update)
	apart := size(func(e *engine.Engine, r geo.Report) error { return errors.Join(e.Update(r), e.Set(1, r.Time, length)) })
	together := size(with)
	r.Shuffle(len(reports), func(i, j int) { reports[i], reports[j] = reports[j], reports[i] })
	if shuffled := size(with); max(apart, together, shuffled)-bare > 300 {
		t.Errorf("the store has %d bytes; with a constant %d, set apart %d, shuffled %d", bare, together, apart, shuffled)
	}
}
