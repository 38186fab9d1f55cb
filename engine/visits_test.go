package engine_test

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	wanderers = 8
	wanderEnd = 120 // the time of the last report
)

// A wandering is the same random tracks in an engine and in the oracle.
type wandering struct {
	*draw.Scene
	engine *engine.Engine
	world  *oracle.World
	space  *fixed.Space
}

// wanderings has halts, leaps, removals and forgotten reports in every scene. Half of
// the objects also have equal times, and late and repeated reports.
func wanderings(t *testing.T, seed uint64, test func(*testing.T, wandering)) {
	for _, scene := range draw.Scenes(seed) {
		t.Run(scene.Name, func(t *testing.T) {
			options := engine.Options{Space: scene.Space, Workers: 1 + scene.IntN(3)}
			tuning.Of(&options).FragmentRows, tuning.Of(&options).SealRows = 64, 256
			var flush func() error
			tuning.Of(&options).Flush = &flush
			w := wandering{Scene: scene, engine: open(t, options), world: oracle.New(scene.Space)}
			w.space, _ = fixed.NewSpace(scene.Space)
			for id := range geo.ID(wanderers) {
				w.wander(t, id)
				if id == wanderers-3 {
					check(t, flush())
				}
			}
			id, from := geo.ID(w.IntN(wanderers)), geo.Time(w.IntN(wanderEnd))
			w.world.Forget(id, from, from+10)
			check(t, w.engine.Forget(id, from, from+10))
			test(t, w)
		})
	}
}

func (w wandering) wander(t *testing.T, id geo.ID) {
	if id%2 == 0 {
		w.world.Tag(id, "even")
		check(t, w.engine.Tag(id, "even"))
	}
	p, unruly := w.Point(), int(id/2%2)
	for now := range geo.Time(wanderEnd) {
		p = w.Near(p, []float64{0, 0.001, 0.02, 0.1, 0.7}[w.IntN(1+w.IntN(5))])
		r := geo.Report{ID: id, Time: now - geo.Time(unruly*(w.IntN(8)/7)*w.IntN(20)), Point: p}
		if w.IntN(30) == 0 {
			w.world.Remove(id, r.Time)
			check(t, w.engine.Remove(id, r.Time))
		} else {
			for range 1 + unruly*(w.IntN(20)/19) {
				w.world.Update(r)
				check(t, w.engine.Update(r))
			}
		}
	}
}

func (w wandering) views() (engine.View, oracle.View) {
	from, to := geo.Time(w.IntN(60)-30), geo.Time(wanderEnd+w.IntN(60)-30)
	got, want := w.engine.During(from, to), w.world.During(from, to)
	switch region := w.Region(); w.IntN(6) {
	case 0, 1:
		return got.In(region), want.In(region)
	case 2:
		return got.Tagged("even").Of(1, 2, 4), want.Tagged("even").Of(1, 2, 4)
	}
	return got, want
}

func (w wandering) dwell() time.Duration {
	return time.Duration(w.IntN(2)*w.IntN(10)) * 700 * time.Microsecond
}

// byObject returns an answer by ID, and checks that each object's part was in one piece.
func byObject[T any](t *testing.T, items iter.Seq2[T, error], id func(T) geo.ID) []T {
	t.Helper()
	all, err := collectAll(items)
	check(t, err)
	pieces := func() int {
		return len(slices.CompactFunc(slices.Clone(all), func(a, b T) bool { return id(a) == id(b) }))
	}
	before := pieces()
	slices.SortStableFunc(all, func(a, b T) int { return cmp.Compare(id(a), id(b)) })
	if pieces() != before {
		t.Fatal("an object's results are not together")
	}
	return all
}

func TestVisitsEqualTheOracle(t *testing.T) {
	wanderings(t, 61, func(t *testing.T, w wandering) {
		for _, n := range []int{0, 1, 1, 2, 3, 8, 70, 70, 70} {
			zones := make([]geo.Region, n)
			for i := range zones {
				zones[i] = w.Region()
			}
			view, model := w.views()
			dwell := w.dwell()
			got, want := byObject(t, view.Visits(zones, dwell), func(v engine.Visit) geo.ID { return v.ID }), model.Visits(zones, dwell)
			for i := range min(len(got), len(want)) {
				if got[i] != engine.Visit(want[i]) {
					t.Fatalf("got %v in %v, want %v in %v", got[i], zones[got[i].Zone], want[i], zones[want[i].Zone])
				}
			}
			if len(got) != len(want) {
				t.Fatalf("got %d visits, want %d", len(got), len(want))
			}
		}
	})
}

func TestStaysEqualTheOracle(t *testing.T) {
	wanderings(t, 62, func(t *testing.T, w wandering) {
		for range 10 {
			view, model := w.views()
			distance, dwell := w.Distance()/10, w.dwell()
			got, want := byObject(t, view.Stays(distance, dwell), func(s engine.Stay) geo.ID { return s.ID }), model.Stays(distance, dwell)
			if !slices.EqualFunc(got, want, func(s engine.Stay, reports []geo.Report) bool {
				first, last := reports[0], reports[len(reports)-1]
				// Round a pole, the mean of the coordinates may lie a little further out.
				near := w.space.Distance(s.Point, first.Point) <= 2*distance+w.space.StepLength()
				return s.ID == first.ID && s.First == first.Time && s.Last == last.Time && s.Reports == len(reports) && near
			}) {
				t.Fatalf("within %v for %v:\ngot  %v\nwant %v", distance, dwell, got, want)
			}
		}
	})
}

func TestTravelledEqualsTheOracle(t *testing.T) {
	wanderings(t, 63, func(t *testing.T, w wandering) {
		for range 10 {
			view, model := w.views()
			got, want := byObject(t, view.Travelled(), func(s engine.Travel) geo.ID { return s.ID }), model.Travelled()
			if len(got) != len(want) {
				t.Fatalf("got %v, want %v", got, want)
			}
			for _, travel := range got {
				reports := model.Of(travel.ID).Reports()
				if travel != (engine.Travel{ID: travel.ID, First: reports[0].Time, Last: reports[len(reports)-1].Time, Distance: want[travel.ID], Reports: len(reports)}) {
					t.Fatalf("got %v, want %v over %v", travel, want[travel.ID], reports)
				}
			}
		}
	})
}

func errorOf[T any](items iter.Seq2[T, error]) error {
	_, err := collectAll(items)
	return err
}

// wantRefusals checks that each error is of a bad argument, and has its key in its text.
func wantRefusals(t *testing.T, refusals map[string]error) {
	t.Helper()
	for cause, err := range refusals {
		if !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want a refusal that says %q", err, cause)
		}
	}
}

func TestBadQueriesAboutTracksAreRefused(t *testing.T) {
	e := open(t, engine.Options{})
	always, ring := e.During(geo.MinTime, geo.MaxTime), make(geo.Ring, geo.MaxVertices)
	wantRefusals(t, map[string]error{
		"Visits reads":    errorOf(e.Now().Visits(nil, 0)),
		"Stays reads":     errorOf(e.At(0).Stays(1, 0)),
		"Travelled reads": errorOf(e.Predict(0).Travelled()),
		"zone 1: no":      errorOf(always.Visits([]geo.Region{geo.Box{}, nil}, 0)),
		"zone 0: polygon": errorOf(always.Visits([]geo.Region{geo.Polygon{{Outline: geo.Ring{{}, {X: 1}, {Y: 91}}}}}, 0)),
		"1000001 zones":   errorOf(always.Visits(make([]geo.Region, engine.MaxFences+1), 0)),
		"vertices, and":   errorOf(always.Visits(slices.Repeat([]geo.Region{geo.Polygon{{Outline: ring}}}, 1000), 0)),
		"dwell is -1s":    errorOf(always.Visits(nil, -time.Second)),
		"distance is NaN": errorOf(always.Stays(math.NaN(), 0)),
	})
	if err := errorOf(open(t, engine.Options{NoHistory: true}).During(0, 1).Travelled()); !errors.Is(err, engine.ErrNoHistory) {
		t.Errorf("without history: got %v", err)
	}
}

func TestALoopOverVisitsEndsWithItsContextOrItsEngine(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch(fleet(100, 1)))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for _, c := range []struct {
		view engine.View
		end  func()
		want error
	}{
		{e.During(0, 1).Context(ctx), cancel, context.Canceled},
		{e.During(0, 1), func() { check(t, e.Close()) }, engine.ErrClosed},
	} {
		var errs []error
		for _, err := range c.view.Visits([]geo.Region{geo.Earth.Bounds()}, 0) {
			if errs = append(errs, err); err == nil {
				c.end()
			}
		}
		if len(errs) != 2 || !errors.Is(errs[1], c.want) {
			t.Errorf("got %v, want one visit and then %v", errs, c.want)
		}
	}
}
