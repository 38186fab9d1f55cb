package engine_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func TestBadPredictionsAreNamed(t *testing.T) {
	e, day := open(t, engine.Options{}), geo.Time(0).Add(24*time.Hour)
	wantIDs(t, e.PredictDuring(0, day))
	for cause, v := range map[string]engine.View{
		"longer than 24 hours": e.PredictDuring(0, day+1),
		"after its end":        e.PredictDuring(1, 0),
		"in milliseconds":      e.Predict(math.MaxInt64),
		"140,000 years":        e.PredictDuring(math.MinInt64, math.MaxInt64),
	} {
		for query, err := range errorsOf(v) {
			if !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s gave %v, want an error that says %q", query, err, cause)
			}
		}
	}
}

// The index is built for the first query's time, and the others stray from it.
func TestALargeFleetIsPredictedAtAnyHorizon(t *testing.T) {
	for _, scene := range draw.Scenes(1) {
		t.Run(scene.Name, func(t *testing.T) {
			e, world := open(t, engine.Options{Space: scene.Space, Workers: 3}), oracle.New(scene.Space)
			reports := make([]geo.Report, 2000)
			if scene.Name == "city" {
				reports = make([]geo.Report, 10_000) // Enough to be shared among workers.
			}
			for i := range reports {
				reports[i] = geo.Report{ID: geo.ID(i), Time: geo.Time(scene.IntN(10_000)), Point: scene.Point(), Velocity: scene.Velocity(1000)}
			}
			reports[0].Velocity, reports[1].Time = geo.Moving(scene.Size, 45), -86_400_000
			world.Update(reports...)
			check(t, e.UpdateBatch(reports))
			for _, at := range []geo.Time{60_000, 60_000, 60_001, 61_000, 90_000, 0, -500_000, 3e6, 3e10} {
				region := scene.Region()
				if at%2000 == 0 && scene.IntN(2) == 0 {
					region = scene.Box()
				}
				wantIDs(t, e.Predict(at).In(region), world.Predict(at).In(region).IDs()...)
			}
			if got := reportsOf(t, e.Predict(60_000)); len(got) != len(reports) {
				t.Errorf("%d reports of %d objects", len(got), len(reports))
			}
		})
	}
}

func TestPredictionsBesideUpdatesHoldEachSteadyMatchOnce(t *testing.T) {
	const objects, at = 400, 1000
	scene := draw.Scenes(1)[0]
	options := engine.Options{NoHistory: true, Workers: 2, CellSize: 500}
	tuning.Of(&options).AlwaysRebuild = true
	e := open(t, options)
	// Even objects jump about in the box, and odd ones outside it.
	box := geo.Box{Min: geo.Point{X: -74.1, Y: 40.6}, Max: geo.Point{X: -73.9, Y: 40.8}}
	round := func() error {
		reports := make([]geo.Report, objects)
		for i := range reports {
			reports[i] = geo.Report{ID: geo.ID(i), Point: scene.Point(), Velocity: geo.Moving(30*scene.Float64(), 360*scene.Float64())}
			reports[i].Point.X += 0.17 * float64(i%2)
		}
		return e.UpdateBatch(reports)
	}
	check(t, round())
	var writer sync.WaitGroup
	var done atomic.Bool
	defer writer.Wait()
	writer.Go(func() {
		defer done.Store(true)
		for range 80 {
			if err := round(); err != nil {
				t.Error(err)
			}
		}
	})
	for asked := 0; asked < 10 || !done.Load(); asked++ {
		ids, err := e.Predict(at + geo.Time(asked%3)*5000).In(box).IDs(nil)
		check(t, err)
		slices.Sort(ids)
		if n := len(ids); n != objects/2 || len(slices.Compact(ids)) != n || slices.ContainsFunc(ids, func(id geo.ID) bool { return id%2 == 1 }) {
			t.Fatalf("query %d gave %d objects: %v", asked, n, ids)
		}
	}
}

func TestWildPathsAreAnswered(t *testing.T) {
	options := engine.Options{}
	tuning.Of(&options).AlwaysRebuild = true
	e, day := open(t, options), geo.Time(0).Add(24*time.Hour)
	check(t, e.UpdateBatch([]geo.Report{
		{ID: 1, Point: geo.Point{Y: 89.9999999}, Velocity: geo.Moving(300, 90)},
		{ID: 2, Point: geo.Point{X: 5}, Velocity: geo.Moving(1e12, 270)},
		{ID: 3, Point: geo.Point{X: 10}, Time: geo.MinTime, Velocity: geo.Moving(1, 180)},
		{ID: 4, Point: geo.Point{X: 77, Y: 0.001}},
	}))
	north, south := geo.Circle{Center: geo.Point{Y: 90}, Radius: 1}, geo.Circle{Center: geo.Point{Y: -90}, Radius: 1}
	wantIDs(t, e.Predict(geo.MaxTime).In(north), 1)
	wantIDs(t, e.Predict(geo.MaxTime).In(south), 3)
	wantIDs(t, e.Predict(geo.MinTime).In(south))
	wantIDs(t, e.PredictDuring(0, day).In(geo.Circle{Center: geo.Point{X: -120}, Radius: 1}), 2)
	pairs, err := collectAll(e.PredictDuring(0, day).Pairs(1000))
	if err != nil || len(pairs) != 1 || pairs[0].A != 2 || pairs[0].B != 4 || math.Abs(pairs[0].Distance-111.195) > 0.01 {
		t.Errorf("the pairs are %v, %v", pairs, err)
	}
}
