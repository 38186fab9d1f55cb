package journal_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/storage"
)

const mixedSteps = 16

// playMixed makes a step of a script that changes two collections at once, and drops some.
func playMixed(e *engine.Engine, step int) error {
	return e.Advance(stream, uint64(step+1), func() error {
		names := []string{"", "vans", "渡轮"}
		first, second := must(e.Collection(names[step%3])), must(e.Collection(names[(step+1)%3]))
		err := errors.Join(play(first, 3*step), play(second, 3*step+1), play(first, 3*step+2), second.Expire(1, time.Duration(step+1)*time.Hour))
		switch {
		case step%6 == 5:
			_, failure := e.DropCollection(names[1+step/6])
			return errors.Join(err, failure)
		case step%3 == 1:
			return errors.Join(err, first.Configure(engine.CollectionOptions{ExpireAfter: time.Duration(step) * time.Hour}))
		}
		return err
	})
}

// allAnswers is answers for every collection, with its expiry.
func allAnswers(e *engine.Engine) string {
	var all strings.Builder
	for _, name := range append(must(e.Collections()), "") {
		c := must(e.Collection(name))
		left, _, err := c.TTL(1)
		fmt.Fprintf(&all, "collection %q %+v %v\n%s\n", name, c.Configuration(), must(left, err), must(answers(c)))
	}
	return all.String()
}

// stopped returns the options with a clock that stands still.
func stopped(options engine.Options) engine.Options {
	options.Clock = new(manualClock).now
	return options
}

var expectedMixed = sync.OnceValue(func() []string {
	e := must(engine.Open(stopped(engine.Options{Workers: 1})))
	defer e.Close()
	all := []string{allAnswers(e)}
	for step := range mixedSteps {
		all = append(all, allAnswers(must(e, playMixed(e, step))))
	}
	return all
})

func wantMixed(t *testing.T, options engine.Options, least int) {
	t.Helper()
	e, err := engine.Open(stopped(options))
	check(t, err)
	position := int(e.Position(stream))
	if got := allAnswers(e); got != expectedMixed()[position] || position < least {
		t.Fatalf("after %d steps, of which %d were acknowledged, got\n%s\nwant\n%s", position, least, got, expectedMixed()[position])
	}
	check(t, e.Close())
}

// liveMixed plays the script into a store that is synced, compacted, closed and reopened.
// It makes each call until that succeeds, and tells failed of the errors.
func liveMixed(t *testing.T, options engine.Options, acked *atomic.Int64, failed func(error)) {
	var e *engine.Engine
	insist := func(call func() error) {
		await.Until(t, "the store recovers", func() bool {
			err := call()
			if err != nil {
				if failed(err); e != nil {
					_ = e.Compact() // It cuts the backoff short.
				}
			}
			return err == nil
		})
	}
	for step := range mixedSteps {
		if e == nil {
			insist(func() (err error) {
				e, err = engine.Open(stopped(options))
				return err
			})
		}
		if insist(func() error { return playMixed(e, step) }); step%4 == 2 {
			insist(e.Compact)
		}
		if step%2 == 1 {
			insist(e.Sync)
			acked.Store(int64(step + 1))
		}
		if step%8 == 7 {
			if err := e.Close(); err != nil {
				failed(err)
			}
			e = nil
		}
	}
}

func TestLossOfPowerAtAnyStepKeepsAllThatWasAcknowledgedOfCollections(t *testing.T) {
	await.Watchdog(t, "every call to the engine returns")
	fsys, rng := crashfs.New(), seeded.Rand(7, 8)
	var acked atomic.Int64
	var mu sync.Mutex
	var images []crashImage
	fsys.Intercept(func(op crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		least := int(acked.Load())
		images = append(images, crashImage{fsys.Crash(rng), least, op})
		return nil
	})
	liveMixed(t, on(fsys, 2), &acked, func(err error) { t.Fatal(err) })
	for i, image := range append(images, crashImage{fsys: fsys.Crash(nil), acked: mixedSteps}) {
		if testing.Short() && rng.IntN(4) > 0 {
			continue
		}
		wantMixed(t, on(image.fsys, 1+i%3), image.acked)
		wantMixed(t, reading(on(image.fsys.Crash(nil), 1)), image.acked)
	}
}

func TestFailedWriteLosesNothingAcknowledgedOfCollections(t *testing.T) {
	await.Watchdog(t, "a failed write is returned, never waited on")
	rng := seeded.Rand(9, 10)
	for victim, reached := int64(1), true; reached; victim += 1 + rng.Int64N(40) {
		fsys := crashfs.New()
		var ops, acked atomic.Int64
		fsys.Intercept(func(crashfs.Op) error {
			if ops.Add(1) == victim {
				return syscall.ENOSPC
			}
			return nil
		})
		liveMixed(t, on(fsys, 2), &acked, func(err error) {
			if !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("operation %d failed, and the caller got: %v", victim, err)
			}
			least := int(acked.Load())
			wantMixed(t, on(fsys.Crash(rng), 1), least)
		})
		wantMixed(t, reading(on(fsys.Crash(rng), 1)), mixedSteps)
		reached = ops.Load() >= victim
	}
}

func TestBackupOfAnEngineInMemoryHasItsCollections(t *testing.T) {
	fsys := crashfs.New()
	options := stopped(on(fsys, 2))
	options.Dir = ""
	e := open(t, options)
	for step := range mixedSteps {
		check(t, playMixed(e, step))
	}
	check(t, must(e.Collection("vans")).Backup(dir))
	wantMixed(t, on(fsys, 1), mixedSteps)
}

// incompressible returns reports that take about 20 bytes each in a segment.
func incompressible(rng *rand.Rand, objects int, at geo.Time) []geo.Report {
	batch := make([]geo.Report, objects)
	for i := range batch {
		batch[i] = geo.Report{ID: geo.ID(i)<<40 | geo.ID(uint32(i*i)), Time: at, Point: geo.Point{X: rng.Float64() * 90, Y: rng.Float64() * 80}}
	}
	return batch
}

// withLargeCollections returns a closed store in which the engine itself, "a" and "b" have
// a file of so many reports each, and "b" one more report, which is inline.
func withLargeCollections(t *testing.T, reports int) *crashfs.FS {
	fsys, rng := crashfs.New(), seeded.Rand(11, 12)
	options := engine.Options{Dir: dir}
	*tuning.Of(&options) = tuning.Settings{FS: fsys, InlineBytes: 2000}
	e := open(t, options)
	for _, name := range []string{"", "a", "b"} {
		check(t, must(e.Collection(name)).UpdateBatch(incompressible(rng, reports, 0)))
	}
	check(t, errors.Join(e.Compact(), must(e.Collection("b")).Update(geo.Report{Time: 1}), e.Close()))
	return fsys
}

func TestSalvageKeepsCollectionsApartWhateverIsLost(t *testing.T) {
	const reports = 200
	sound := withLargeCollections(t, reports)
	if files := filesOf(sound, ".segment"); len(files) != 3 {
		t.Fatalf("the segments are %v", files)
	}
	for lost, want := range map[string]map[string]int64{
		".log":                  {"": reports, "a": reports, "b": reports + 1},
		".manifest":             {"": reports, "a": reports, "b": reports + 1},
		".checkpoint":           {"": reports, "lost-1": reports, "lost-2": reports},
		".checkpoint .manifest": {"": reports, "lost-1": reports, "lost-2": reports},
		".segment":              {"": reports, "a": reports, "b": reports}, // History gets each newest report back.
	} {
		damaged := sound.Clone()
		for extension := range strings.FieldsSeq(lost) {
			for _, path := range filesOf(damaged, extension) {
				check(t, damaged.Remove(path))
			}
		}
		from, to := copyOut(t, damaged), filepath.Join(t.TempDir(), "saved")
		if _, err := engine.Check(from); !errors.Is(err, storage.ErrDamaged) {
			t.Errorf("without %s, Check gave %v", lost, err)
		}
		must(engine.Salvage(from, to))
		e := open(t, engine.Options{Dir: to, ReadOnly: true})
		for _, name := range append(must(e.Collections()), "") {
			if stats := must(e.Collection(name)).Stats(); stats.Objects != reports || stats.Reports != want[name] || stats.Collections != 2 {
				t.Errorf("without %s, %q has %+v", lost, name, stats)
			}
		}
	}
}

func TestSegmentsOfCollectionsSpillAndGoWithThem(t *testing.T) {
	fsys := withLargeCollections(t, 200)
	options := engine.Options{Dir: dir, MemoryLimit: 1}
	*tuning.Of(&options) = tuning.Settings{FS: fsys, InlineBytes: 2000}
	e := open(t, options)
	ofA := func() []string {
		return slices.DeleteFunc(filesOf(fsys, ".segment"), func(path string) bool { return !strings.HasPrefix(filepath.Base(path), "10000000") })
	}
	before, rng := ofA(), seeded.Rand(13, 14)
	for at := range geo.Time(3) {
		check(t, must(e.Collection("a")).UpdateBatch(incompressible(rng, 2000, at+1)))
	}
	await.Until(t, "a segment has left memory", func() bool { return !slices.Equal(ofA(), before) })
	must(e.DropCollection("a"))
	if check(t, e.Compact()); len(ofA()) > 0 {
		t.Errorf("%v are left", ofA())
	}
	if check(t, e.Close()); fsys.Mapped() != 0 {
		t.Errorf("%d files stayed mapped", fsys.Mapped())
	}
}
