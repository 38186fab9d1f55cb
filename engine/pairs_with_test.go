package engine_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

func ExampleView_PairsWith() {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	drivers, _ := e.Collection("drivers")
	orders, _ := e.Collection("orders")
	now := geo.TimeOf(time.Now())
	_ = drivers.Update(geo.Report{ID: 7, Time: now, Point: geo.Point{X: 13.400, Y: 52.52}})
	_ = drivers.Update(geo.Report{ID: 8, Time: now, Point: geo.Point{X: 13.450, Y: 52.50}})
	_ = orders.Update(geo.Report{ID: 1, Time: now, Point: geo.Point{X: 13.401, Y: 52.52}})

	for pair, err := range drivers.Now().PairsWith(orders.Now(), 500) {
		fmt.Printf("driver %d is %.0f m from order %d %v\n", pair.A, pair.Distance, pair.B, err)
	}
	// Output: driver 7 is 68 m from order 1 <nil>
}

// Two instances of a scenario hold the same, so they stand for two collections.
func TestPairsWithAgreesWithTheOracle(t *testing.T) {
	for _, scene := range draw.Scenes(7) {
		t.Run(scene.Name, func(t *testing.T) {
			if testing.Short() && scene.IntN(3) > 0 {
				t.Skip("a sample of the scenes is enough")
			}
			s := newScenario(t, scene)
			space, _ := fixed.NewSpace(s.Space)
			for range 16 {
				s.now += s.tick
				s.change()
				s.change()
				first := s.drawTime()
				second := *first
				s.filterByIDs(s.drawFilters(first), 16) // The oracle is slow.
				s.filterByIDs(s.drawFilters(&second), 16)
				other := s.instances[0]
				if twin := *s.world; s.IntN(2) == 0 {
					other, second.want = s.instances[1], second.want.On(&twin)
				}
				first.hasRegion = first.hasRegion || second.hasRegion
				j, distance := checker{scenario: s, drawnView: first, space: space}, s.Distance()*oneOf(s, 0, 0.125, 1, 4)
				got, err := collectAll(first.on(s.instances[0]).PairsWith(second.on(other), distance))
				if check(t, err); j.isPath && j.mayGraze() {
					continue
				}
				slack := j.slack(distance) + 1e-9*distance
				if err := j.samePairs(got, first.want.PairsWith(second.want, distance+slack), distance-slack, other == s.instances[0]); err != nil {
					t.Fatalf("%s with %s within %v: %v", first.about, second.about, distance, err)
				}
			}
		})
	}
}

// samePairs checks that got has only wanted pairs, each once, and all of them up to a distance.
func (j checker) samePairs(got []engine.Pair, want []oracle.Pair, sure float64, isOneCollection bool) error {
	found := map[[2]geo.ID]float64{}
	for _, p := range got {
		found[[2]geo.ID{p.A, p.B}] = p.Distance
	}
	if len(found) != len(got) {
		return fmt.Errorf("%v has a pair twice", got)
	}
	for _, w := range want {
		ids := [2]geo.ID{w.A, w.B}
		// Rounding may decide whether a path's pair matches both ways round.
		if _, ok := found[ids]; !ok && isOneCollection && j.isPath {
			ids = [2]geo.ID{w.B, w.A}
		}
		if d, ok := found[ids]; ok && !j.isAbout(d, w.Distance) && math.Abs(d-w.Distance) > 1e-9*d || !ok && w.Distance <= sure {
			return fmt.Errorf("%v is found: %v, at %v", w, ok, d)
		}
		delete(found, ids)
	}
	if len(found) > 0 {
		return fmt.Errorf("these are too many: %v", found)
	}
	return nil
}

func TestPairsWithRefusesViewsThatDoNotGoTogether(t *testing.T) {
	e, plane := open(t, engine.Options{}), open(t, engine.Options{Space: geo.Plane(geo.Box{Max: geo.Point{X: 9, Y: 9}})})
	for i, other := range []engine.View{{}, e.Now(), e.At(2), e.Predict(1), e.During(1, 1), plane.At(1), e.At(1).Tagged("")} {
		if _, err := collectAll(e.At(1).PairsWith(other, 1)); !errors.Is(err, engine.ErrInvalid) {
			t.Errorf("view %d gave %v", i, err)
		}
	}
}

func TestPairsWithEndsWithTheOtherViewsContextOrCollection(t *testing.T) {
	e := open(t, engine.Options{})
	orders := collection(t, e, "orders")
	check(t, errors.Join(e.UpdateBatch(fleet(3000, 0)), orders.UpdateBatch(fleet(3000, 0))))
	ends := func(other engine.View, end func(), want error) {
		var errs []error
		for _, err := range e.Now().PairsWith(other, math.Inf(1)) {
			end()
			errs = append(errs, err)
		}
		if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], want) {
			t.Errorf("%d turns ended with %v, want 2 and %v", len(errs), errors.Join(errs...), want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	ends(orders.Now().Context(ctx), cancel, context.Canceled)
	ends(orders.Now(), func() { _, _ = e.DropCollection("orders") }, engine.ErrDropped)
}

// A pollCounter counts how often a query asks whether it has ended, which is by the work done.
type pollCounter struct {
	context.Context
	polls atomic.Int64
}

func (c *pollCounter) Err() error {
	c.polls.Add(1)
	return nil
}

func TestPairsWithDoesNotPairASideWithItself(t *testing.T) {
	const crowd = 4000
	e, ctx := open(t, engine.Options{}), &pollCounter{Context: t.Context()}
	check(t, e.UpdateBatch(fleet(crowd, 0)))
	pairs, err := collectAll(e.Now().Of(1).Context(ctx).PairsWith(e.Now(), math.Inf(1)))
	if check(t, err); len(pairs) != crowd-1 || ctx.polls.Load() > 5*crowd {
		t.Errorf("it found %d pairs in %d polls", len(pairs), ctx.polls.Load())
	}
}
