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
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/storage"
)

// A feed's step n issues a name, reports under it, and tags it. So each step goes to the
// shared lane and to some shard's, and what is kept of a feed tells how far it got.
type feed struct {
	name   string
	atomic bool // each step is an Advance
	acked  atomic.Int64
}

func (f *feed) object(step int) string { return fmt.Sprint(f.name, "-", step) }

func (f *feed) play(e *engine.Engine, step int) error {
	apply := func() error {
		id, err := e.ID(f.object(step))
		return errors.Join(err, e.Update(geo.Report{ID: id, Time: geo.Time(step)}), e.Tag(id, f.name))
	}
	if f.atomic {
		return e.Advance(f.name, uint64(step+1), apply)
	}
	return apply()
}

// wantPrefix checks that an engine has the feed's first changes and no others.
func (f *feed) wantPrefix(t *testing.T, e *engine.Engine, steps int, acked int64) (reports int) {
	t.Helper()
	var kept []byte // a 1 for each change that is there
	for step := range steps {
		id, named := e.Lookup(f.object(step))
		reported := named && must(e.During(geo.MinTime, geo.MaxTime).Of(id).Count()) == 1 && must(e.Now().Of(id).Count()) == 1
		for _, there := range []bool{named, reported, named && len(must(e.Tags(id))) == 1} {
			kept = append(kept, map[bool]byte{false: '0', true: '1'}[there])
		}
	}
	changes := strings.Count(string(kept), "1")
	if strings.Contains(string(kept), "01") || int64(changes) < 3*acked || f.atomic && uint64(changes) != 3*e.Position(f.name) {
		t.Fatalf("feed %s has %d steps acknowledged, position %d, and these changes: %s", f.name, acked, e.Position(f.name), kept)
	}
	return (changes + 1) / 3
}

func newFeeds() []*feed {
	return []*feed{{name: "a"}, {name: "b"}, {name: "c", atomic: true}, {name: "d", atomic: true}}
}

// playFeeds plays the feeds at once, each with a Sync now and then, which it tells of.
func playFeeds(e *engine.Engine, feeds []*feed, steps int, acked func(feed, steps int)) error {
	return parallel.Each(len(feeds), len(feeds), func(_, i int) (err error) {
		for step := 0; step < steps && err == nil; step++ {
			if err = feeds[i].play(e, step); err == nil && step%(7+4*i) == 0 {
				if err = e.Sync(); err == nil {
					acked(i, step+1)
				}
			}
		}
		return err
	})
}

func TestLossOfPowerKeepsAPrefixOfEachConcurrentFeed(t *testing.T) {
	const steps = 150
	feeds, fsys, rng := newFeeds(), crashfs.New(), seeded.Rand(9, 1)
	options := on(fsys, 2)
	options.SyncEvery, tuning.Of(&options).LogSize = time.Millisecond, 4<<10
	e := open(t, options)
	type image struct {
		fsys  *crashfs.FS
		acked []int64
	}
	var mu sync.Mutex
	var images []image
	fsys.Intercept(func(crashfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		var acked []int64
		for _, f := range feeds {
			acked = append(acked, f.acked.Load())
		}
		images = append(images, image{fsys.Crash(rng), acked})
		return nil
	})
	check(t, playFeeds(e, feeds, steps, func(i, steps int) { feeds[i].acked.Store(int64(steps)) }))
	check(t, e.Close())
	for i := 0; i < len(images); i += 1 + len(images)/40 {
		left, reports := must(engine.Open(reading(on(images[i].fsys, 1)))), 0
		for n, f := range feeds {
			reports += f.wantPrefix(t, left, steps, images[i].acked[n])
		}
		if got := left.Stats().Reports; got != int64(reports) {
			t.Fatalf("%d reports are kept, and %d have their names", got, reports)
		}
		check(t, left.Close())
	}
}

func TestFlippedBitInTheLogOfConcurrentFeedsIsDamage(t *testing.T) {
	const witnessSize = 24 // The last one has no witness of its own.
	fsys, rng := crashfs.New(), seeded.Rand(9, 2)
	e := open(t, on(fsys, 2))
	check(t, playFeeds(e, newFeeds(), 40, func(int, int) {}))
	check(t, e.Sync())
	left := fsys.Crash(nil)
	path := filesOf(left, ".log")[0]
	for range 60 {
		damaged, log := left.Clone(), slices.Clone(left.Get(path))
		bit := rng.IntN(8 * (len(log) - witnessSize))
		log[bit/8] ^= 1 << (bit % 8)
		damaged.Put(path, log)
		if _, err := engine.Open(reading(on(damaged, 1))); !errors.Is(err, storage.ErrDamaged) {
			t.Fatalf("with bit %d of %d flipped, Open gave %v", bit, 8*len(log), err)
		}
	}
}

func TestRunningAdvanceExcusesNoOther(t *testing.T) {
	second := func(e *engine.Engine) error {
		return e.Advance("second", 1, func() error { return nil })
	}
	// The test may wait for the second call, as nothing else waits for the first.
	during := func(e *engine.Engine, prepare func()) (refusal error) {
		check(t, e.Advance("first", 1, func() error {
			prepare()
			var other sync.WaitGroup
			other.Go(func() { refusal = second(e) })
			other.Wait()
			return nil
		}))
		return refusal
	}

	e := open(t, engine.Options{MemoryLimit: 4 << 20, NoHistory: true})
	if err := during(e, func() { check(t, e.UpdateBatch(crowd(0, 200_000, 0))) }); !errors.Is(err, engine.ErrMemoryLimit) {
		t.Errorf("over the limit, Advance gave %v", err)
	}

	fsys := crashfs.New()
	e = open(t, on(fsys, 1))
	fsys.Intercept(func(crashfs.Op) error { return syscall.ENOSPC })
	err := during(e, func() {
		fillFrame(t, e)
		await.Until(t, "the log fails", func() bool { return e.Stats().StoreErr != nil })
	})
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("on a full disk, Advance gave %v", err)
	}
}

func TestBackupToAStalledDiskHoldsNobodyUpAndKeepsItsMoment(t *testing.T) {
	for _, compact := range []bool{false, true} {
		fsys := crashfs.New()
		e := open(t, on(fsys, 2))
		playAll(t, e, 0, 20)
		stalled, resume := make(chan struct{}), make(chan struct{})
		stall := sync.OnceFunc(func() {
			close(stalled)
			<-resume
		})
		fsys.Intercept(func(op crashfs.Op) error {
			if strings.HasPrefix(op.Path, "copy") && strings.HasSuffix(op.Path, ".checkpoint") {
				stall()
			}
			return nil
		})
		outcome := make(chan error)
		go func() { outcome <- e.Backup("copy") }()
		<-stalled
		playAll(t, e, 20, steps)
		check(t, e.Erase(must(e.ID("bus-12"))))
		if compact {
			check(t, e.Compact())
		}
		check(t, e.Close())
		close(resume)
		check(t, <-outcome)
		options := reading(on(fsys, 1))
		options.Dir = "copy"
		wantAnswers(t, open(t, options), expected()[20])
	}
}

func TestErasingAnUnissuedIDSparesTheNameThatGetsItLater(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	check(t, e.Erase(geo.FirstNamedID))
	id := must(e.ID("bus-12"))
	check(t, e.Sync())
	if got, ok := open(t, reading(on(fsys.Crash(nil), 1))).Lookup("bus-12"); id != geo.FirstNamedID || got != id || !ok {
		t.Errorf("the name had ID %d, and after a crash %d, %t", id, got, ok)
	}
}

// Close reads the rest of a backup's snapshot, so that must not be tied to a thread.
func TestBackupFromALockedThreadMayBeOvertakenByClose(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, on(fsys, 1))
	playAll(t, e, 0, 20)
	closeEngine := sync.OnceValue(func() error {
		outcome := make(chan error)
		go func() { outcome <- e.Close() }()
		return <-outcome
	})
	fsys.Intercept(func(op crashfs.Op) error {
		if strings.HasPrefix(op.Path, "copy") && strings.HasSuffix(op.Path, ".checkpoint") {
			return closeEngine()
		}
		return nil
	})
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	check(t, e.Backup("copy"))
	options := reading(on(fsys, 1))
	options.Dir = "copy"
	wantAnswers(t, open(t, options), expected()[20])
}
