package journal_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var wanderers = sync.OnceValue(func() *workload.Fleet {
	spec := workload.World().With(2000)
	spec.Interval = 24 * time.Hour
	return workload.Must(spec)
})

// scattered returns a round of reports that hardly compress.
func scattered(round int) []geo.Report { return wanderers().Round(round) }

// tightLimit returns a limit that leaves an engine little room for history.
func tightLimit(t *testing.T) int64 {
	e := open(t, engine.Options{Workers: 1, NoHistory: true})
	check(t, e.UpdateBatch(scattered(0)))
	return e.Stats().Memory*8/7 + 3<<20
}

func TestMemoryLimitWithoutAStoreRefusesGrowthAndKeepsTheRest(t *testing.T) {
	limit, clock := tightLimit(t), new(manualClock)
	clock.advance(60 * 365 * 24 * time.Hour)
	e := open(t, engine.Options{Workers: 1, MemoryLimit: limit, Retention: time.Hour, Clock: clock.now})
	var rounds int
	var err error
	for ; err == nil && rounds < 1000; rounds++ {
		err = e.UpdateBatch(scattered(rounds))
	}
	first := scattered(0)[0]
	_, idErr := e.ID("bus")
	for i, err := range []error{err, e.Update(first), e.Tag(1, "a"), idErr} {
		if !errors.Is(err, engine.ErrMemoryLimit) || !strings.Contains(err.Error(), "Dir") {
			t.Fatalf("call %d gave %v", i, err)
		}
	}
	if stats := e.Stats(); stats.Memory > limit || stats.Reports != 2000*int64(rounds-1) || rounds < 10 {
		t.Errorf("after %d rounds under a limit of %d: %+v", rounds, limit, stats)
	}
	wantCount(t, e.During(geo.MinTime, geo.MaxTime), 2000)
	check(t, errors.Join(e.Remove(first.ID, first.Time), e.Forget(first.ID, 0, 1), e.Untag(1, "a")))

	clock.advance(2 * time.Hour)
	await.Until(t, "retention has made room", func() bool { return e.Update(first) == nil })
}

func wantCount(t *testing.T, v engine.View, want int) {
	t.Helper()
	if got, err := v.Count(); got != want || err != nil {
		t.Fatalf("counted %d (%v), want %d", got, err, want)
	}
}

func TestHistoryBeyondTheLimitIsServedFromDisk(t *testing.T) {
	fsys, limit := crashfs.New(), tightLimit(t)
	options := engine.Options{Dir: dir, Workers: 1, MemoryLimit: limit}
	tuning.Of(&options).FS = fsys
	e := open(t, options)
	rounds := 0
	for ; fsys.Mapped() < 3 && rounds < 1000; rounds++ {
		check(t, e.UpdateBatch(scattered(rounds)))
	}
	await.Until(t, "memory is within the limit", func() bool { return e.Stats().Memory <= limit && fsys.Mapped() > 0 })
	if n := len(track(t, e, scattered(0)[0].ID)); n != rounds {
		t.Errorf("a track has %d of %d reports", n, rounds)
	}

	fsys.Intercept(func(op crashfs.Op) error {
		if strings.HasSuffix(op.Path, ".segment") {
			return syscall.ENOSPC
		}
		return nil
	})
	var err error
	for ; err == nil && rounds < 1000; rounds++ {
		err = e.UpdateBatch(scattered(rounds))
	}
	if memory := e.Stats().Memory; !errors.Is(err, syscall.ENOSPC) || memory > 2*limit {
		t.Errorf("with no room for segments, an update gave %v at %d bytes", err, memory)
	}
}

func track(t *testing.T, e *engine.Engine, id geo.ID) (times []geo.Time) {
	t.Helper()
	for r, err := range e.During(geo.MinTime, geo.MaxTime).Of(id).Reports() {
		check(t, err)
		times = append(times, r.Time)
	}
	return times
}

func TestRetentionGoesByArrivalAndKeepsTheNewestReportOfWhatIsPresent(t *testing.T) {
	for _, dir := range []string{"", dir} {
		fsys, clock := crashfs.New(), new(manualClock)
		options := on(fsys, 2)
		options.Dir, options.Clock, options.Retention = dir, clock.now, time.Hour
		e := open(t, options)
		const parked, removed, oldFile = 1, 2, 3
		for at := range geo.Time(3) {
			check(t, e.UpdateBatch(crowd(parked, 2, at)))
		}
		check(t, errors.Join(e.Tag(removed, "red"), e.Remove(removed, 3)))
		clock.advance(59 * time.Minute)
		for at := range geo.Time(2) {
			check(t, e.Update(geo.Report{ID: oldFile, Time: at - 1e12}))
		}
		if check(t, e.Compact()); e.Stats().Reports != 9 || e.Stats().WholeFrom != geo.MinTime {
			t.Fatalf("before its time: %+v", e.Stats())
		}

		clock.advance(30 * time.Minute)
		kept := func(e *engine.Engine) bool {
			return fmt.Sprint(len(track(t, e, parked)), track(t, e, removed), len(track(t, e, oldFile)), must(e.Tags(removed))) == "1 [] 2 []" &&
				e.Stats().Objects == 2 && e.Stats().WholeFrom == 4
		}
		await.Until(t, "retention has run", func() bool { return kept(e) })
		if dir != "" {
			await.Until(t, "the store has it too", func() bool {
				snapshot := must(engine.Open(reading(on(fsys.Crash(nil), 1))))
				defer snapshot.Close()
				return kept(snapshot)
			})
		}
	}
}

func TestMemoryAndDiskStayFlatUnderRetentionWhileNamesChangeAndQueriesRun(t *testing.T) {
	const rounds, perRound = 32, 1000
	clock := new(manualClock)
	options := engine.Options{Dir: t.TempDir(), Workers: 2, Clock: clock.now, Retention: 3 * time.Minute}
	*tuning.Of(&options) = tuning.Settings{Unpinned: true, FragmentRows: 1024}
	e := open(t, options)
	var done atomic.Bool
	var asker sync.WaitGroup
	defer asker.Wait()
	defer done.Store(true)
	asker.Go(func() {
		for ; !done.Load(); time.Sleep(20 * time.Millisecond) {
			for r, err := range e.During(geo.MinTime, geo.MaxTime).Reports() {
				if err != nil || r.Point.Y != float64(r.Time%90) {
					t.Errorf("a query got %v, %v", r, err)
					return
				}
			}
		}
	})
	var early, late engine.Stats
	for round := range geo.Time(rounds) {
		reports := crowd(0, perRound, round)
		for i := range reports {
			reports[i].ID = must(e.ID(fmt.Sprint("trip-", int(round), "-", i)))
		}
		check(t, e.UpdateBatch(reports))
		for _, r := range reports {
			check(t, errors.Join(e.Tag(r.ID, "taxi"), e.Remove(r.ID, round)))
		}
		clock.advance(time.Minute)
		if round%4 != 3 {
			continue
		}
		if round == rounds-1 {
			done.Store(true)
			asker.Wait()
		}
		if check(t, e.Compact()); round < rounds/2 {
			early = e.Stats()
		} else {
			late = e.Stats()
		}
	}
	const slack = 768 << 10 // the later names alone would take more than twice that
	if late.Memory > early.Memory+slack || late.Disk > early.Disk*5/4 || late.Reports > 6*perRound {
		t.Errorf("half way: %+v\nat the end: %+v", early, late)
	}
}

func TestMemoryCountsTheIndexesThatQueriesBuild(t *testing.T) {
	const rounds = 4
	// In a few vast cells the present is too small for a rebuild to free much meanwhile.
	options := engine.Options{Workers: 1, CellSize: 10_000_000}
	*tuning.Of(&options) = tuning.Settings{Shards: 4, FragmentRows: 64}
	e := open(t, options)
	for round := range rounds {
		check(t, e.UpdateBatch(scattered(round)))
	}
	before := e.Stats().Memory
	must(e.During(geo.MinTime, geo.MaxTime).In(geo.Circle{Center: scattered(0)[0].Point, Radius: 1000}).Count())
	await.Until(t, "the index of unsealed rows is counted", func() bool { return e.Stats().Memory-before >= 12*rounds*2000 })
}
