package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/private"
)

func TestTheTimesOfNeighborsAgreeWithTheOracle(t *testing.T) {
	for seed := *firstStorySeed; seed < *firstStorySeed+*storySeeds; seed++ {
		for _, scene := range draw.Scenes(seed) {
			t.Run(fmt.Sprint(seed, " ", scene.Name), func(t *testing.T) {
				s := newScenario(t, scene)
				space, _ := fixed.NewSpace(s.Space)
				for range storyTicks {
					s.now += s.tick
					s.change()
					j := checker{scenario: s, drawnView: s.drawView(), space: space}
					p, k := s.Anywhere(), oneOf(s, 0, 1, 3, 50, math.MaxInt)
					s.applyToAll(func(l *instance) error { return j.checkTimes(j.on(l), p, k) })
				}
			})
		}
	}
}

// checkTimes takes the neighbours from View.Nearest, which has a test of its own.
func (j checker) checkTimes(v engine.View, p geo.Point, k int) error {
	want, wantErr := v.Nearest(nil, p, k)
	got, err := private.Nearest(v, p, k)
	if err = errors.Join(err, wantErr); err != nil {
		return fmt.Errorf("%s: %w", j.about, err)
	}
	if !slices.EqualFunc(got, want, func(g knn.Timed, w engine.Neighbor) bool { return engine.Neighbor(g.Neighbor) == w }) {
		return fmt.Errorf("%s: the %d nearest to %v are\n%v, want\n%v", j.about, k, p, got, want)
	}
	reports := j.want.Reports()
	for _, n := range got {
		var good bool
		if j.isPath {
			good = j.passes(n)
		} else {
			first := slices.IndexFunc(reports, func(r geo.Report) bool { return r.ID == n.ID && (!j.isDuring || r.Point == n.Point) })
			good = first >= 0 && reports[first].Time == n.Time
		}
		if !good {
			return fmt.Errorf("%s: %+v, near %v, has the wrong time", j.about, n, p)
		}
	}
	return nil
}

// passes reports whether a path is at a neighbour's point within a millisecond of its time.
func (j checker) passes(n knn.Timed) bool {
	at := func(t geo.Time) geo.Point { return j.world.Predict(t).Of(n.ID).Reports()[0].Point }
	millisecond := max(j.space.Distance(at(n.Time-1), at(n.Time)), j.space.Distance(at(n.Time), at(n.Time+1)))
	return j.space.Distance(at(n.Time), n.Point) <= millisecond+2*j.slack(0)
}

func TestTimedNeighborsAreWholeAndCompleteWhileTheyMove(t *testing.T) {
	const objects, k = 40, 30
	e := open(t, engine.Options{NoHistory: true})
	// Each report has a position that follows from its ID and time.
	reportAt := func(id geo.ID, at geo.Time) geo.Report {
		return report(id, at, float64((int64(at)*7919+int64(id)*104729)%1000)/100, float64(id))
	}
	move := func(at geo.Time) {
		for id := range geo.ID(objects) {
			if err := e.Update(reportAt(id, at)); err != nil {
				t.Error(err)
			}
		}
	}
	move(0)
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for at := geo.Time(1); ctx.Err() == nil; at++ {
			move(at)
		}
	})
	for range 2000 {
		near, err := private.Nearest(e.Now(), geo.Point{}, k)
		check(t, err)
		seen := map[geo.ID]bool{}
		for _, n := range near {
			if want := reportAt(n.ID, n.Time).Point; n.Point != want {
				t.Fatalf("%+v mixes two reports: at that time it was at %v", n, want)
			}
			seen[n.ID] = true
		}
		if len(near) != k || len(seen) != k {
			t.Fatalf("got %d neighbours, %d of them distinct, want %d", len(near), len(seen), k)
		}
	}
}

func TestTimedNearestStops(t *testing.T) {
	const objects = 20_000
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch(fleet(objects, 0)))
	for _, v := range []engine.View{e.Now(), e.At(0), e.During(0, 1), e.Predict(1), e.PredictDuring(0, 1)} {
		countdown.Stops(t, 16, func(ctx context.Context) error {
			near, err := private.Nearest(v.Context(ctx), geo.Point{}, objects)
			if err == nil && len(near) != objects || err != nil && near != nil {
				t.Errorf("got %d of %d neighbours and %v", len(near), objects, err)
			}
			return err
		})
	}
}
