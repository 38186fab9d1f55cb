package buddy

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var (
	bounds = geo.Box{Max: geo.Point{X: 1, Y: 1}}
	middle = geo.Box{Min: geo.Point{X: 0.4, Y: 0.4}, Max: geo.Point{X: 0.6, Y: 0.6}}
)

func openSmall(t *testing.T, threads, objects int) *tree {
	x, err := open(index.Config{Threads: threads, Bounds: bounds, Objects: objects, Silence: time.Second, Parameters: map[string]float64{"page": 256}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = x.Close() })
	tr, _ := x.(*tree)
	return tr
}

// Objects jump about inside the box while others arrive and split its leaves.
func TestAQueryMeetsEachMovingObjectOnce(t *testing.T) {
	const writers, each = 3, 50
	rounds := 40
	if testing.Short() {
		rounds = 6
	}
	tr := openSmall(t, writers+2, writers*(each+each*rounds))
	write := func(writer, round int) {
		random := seeded.Rand(uint64(writer), uint64(round))
		report := func(id int) geo.Report {
			at := workload.Round(geo.Point{X: 0.4 + 0.2*random.Float64(), Y: 0.4 + 0.2*random.Float64()})
			return geo.Report{ID: geo.ID(id), Time: geo.Time(300 * round), Point: at, Velocity: geo.Moving(0, 0)}
		}
		for i := range each {
			_ = tr.Update(writer, []geo.Report{report(writer*each + i), report((round+1)*writers*each + writer*each + i)})
		}
	}
	for writer := range writers {
		write(writer, 0)
	}
	var writing atomic.Int32
	var group sync.WaitGroup
	writing.Store(writers)
	for thread := range writers + 2 {
		group.Go(func() {
			for round := 1; thread < writers && round < rounds; round++ {
				write(thread, round)
			}
			if thread < writers {
				writing.Add(-1)
			}
			for asked := 0; thread >= writers && writing.Load() > 0 && asked < 300; asked++ {
				ids, _ := tr.Predict(thread, nil, middle, 0)
				slices.Sort(ids)
				if n := len(ids); len(slices.Compact(ids)) != n || n < writers*each || ids[writers*each-1] != writers*each-1 {
					t.Errorf("an answer of %d objects lacks one or repeats one", n)
					return
				}
			}
		})
	}
	group.Wait()
}

// The query is held up at a leaf while a match leaves the window that it began with.
func TestAQueryFollowsAnObjectThatOutrunsItsLimits(t *testing.T) {
	const objects, runner, minute = 256, 256, 60_000
	tr := openSmall(t, 2, objects+1)
	update := func(id int, p geo.Point, v geo.Velocity) {
		_ = tr.Update(0, []geo.Report{{ID: geo.ID(id), Point: workload.Round(p), Velocity: v}})
	}
	for id := range objects {
		update(id, geo.Point{X: float64(id%16)/16 + 0.03, Y: float64(id/16)/16 + 0.03}, geo.Moving(0, 0))
	}

	update(runner, geo.Point{X: 0.41, Y: 0.41}, geo.Moving(0, 0))
	q, _ := moving.NewQuery(middle, 10*minute, 10*minute)
	var dry reader
	tr.hold(&dry, tr.limits.window(&q))
	first, second := dry.held[0], dry.held[1]
	dry.release()
	if slices.Contains(first.IDs, runner) || slices.Contains(second.IDs, runner) {
		t.Fatal("the query comes to the object's leaf too soon")
	}
	second.Lock()
	answer := make(chan []geo.ID)
	go func() { answer <- tr.search(1, nil, &q) }()
	index.Spin(func() bool {
		free := first.TryLock()
		if free {
			first.Unlock()
		}
		return !free
	})
	update(runner, geo.Point{X: 0.01, Y: 0.41}, geo.Moving(90, 90)) // 54 km in ten minutes
	second.Unlock()
	if !slices.Contains(<-answer, runner) {
		t.Error("an object that matched before and after its update is missing")
	}
}
