package engine_test

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func TestAStepOverTheAntimeridianIsFoundThereAndNowhereElse(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch([]geo.Report{report(1, 0, 179, 0), report(1, 4000, -177, 4)}))
	steps := e.During(500, 3000).Interpolated(time.Minute)
	wantIDs(t, steps.In(geo.Circle{Center: geo.Point{X: -180, Y: 1}, Radius: 10}), 1)
	wantIDs(t, steps.In(geo.Box{Min: geo.Point{X: -170, Y: -9}, Max: geo.Point{X: 170, Y: 9}}))
	wantIDs(t, steps.Interpolated(3999*time.Millisecond))
	if got, want := reportsOf(t, steps), []geo.Report{report(1, 500, 179.5, 0.5), report(1, 3000, -178, 3)}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if got := reportsOf(t, e.At(2000).MaxAge(0).Interpolated(time.Minute)); !slices.Equal(got, []geo.Report{report(1, 2000, -179, 2)}) {
		t.Errorf("at 2000 it is at %v", got)
	}
}

func TestObjectsOfTwoCollectionsMeetOnlyAtOneInstant(t *testing.T) {
	e := open(t, engine.Options{})
	tugs, err := e.Collection("tugs")
	check(t, err)
	check(t, e.UpdateBatch([]geo.Report{report(1, 0, 179, 0), report(1, 2000, -179, 0)}))
	// The first crosses the ship's way as the ship does, and the second a little later.
	check(t, tugs.UpdateBatch([]geo.Report{report(1, 0, 180, -1), report(1, 4000, 180, 3), report(2, 500, 180, -1), report(2, 2500, 180, 1)}))
	steps := func(e *engine.Engine) engine.View { return e.During(0, 9000).Interpolated(time.Minute) }
	there := geo.Point{X: -180}
	want := []engine.Meeting{{Pair: engine.Pair{A: 1, B: 1}, Time: 1000, PointA: there, PointB: there}}
	if got := allOf(t, steps(e).MeetingsWith(steps(tugs), 100)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	instant := func(e *engine.Engine) engine.View { return e.At(1000).Interpolated(time.Minute) }
	if got := allOf(t, instant(e).MeetingsWith(instant(tugs), 100)); !slices.Equal(got, want) {
		t.Errorf("at the instant: got %v, want %v", got, want)
	}
	if got := allOf(t, instant(e).PairsWith(instant(tugs), 100)); !slices.Equal(got, []engine.Pair{want[0].Pair}) {
		t.Errorf("the pairs at the instant are %v", got)
	}
}

func TestAGapEndsAStayOnlyIfTheViewIsInterpolated(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch([]geo.Report{report(1, 0, 0, 0), report(1, 1000, 0, 0), report(1, 9000, 0, 0), report(1, 10_000, 0, 0)}))
	all := e.During(0, 10_000)
	if plain, stepped := allOf(t, all.Stays(1, time.Second)), allOf(t, all.Interpolated(time.Second).Stays(1, time.Second)); len(plain) != 1 || len(stepped) != 2 {
		t.Errorf("the stays are %v and %v", plain, stepped)
	}
}

func TestBadQueriesBetweenReportsAreNamed(t *testing.T) {
	e := open(t, engine.Options{})
	plain := e.During(0, 1)
	steps := plain.Interpolated(time.Minute)
	for cause, err := range map[string]error{
		"must not be negative":  errorAfter(plain.Interpolated(-1).Count()),
		"MaxAge does not apply": errorAfter(steps.MaxAge(1).Count()),
		"Meetings reads steps":  firstError(plain.Meetings(1)),
		"MeetingsWith reads":    firstError(e.Now().Interpolated(1).MeetingsWith(e.Now(), 1)),
		"the same Interpolated": firstError(steps.MeetingsWith(plain, 1)),
		"distance of a pair":    firstError(steps.Meetings(-1)),
		"Resampled reads":       firstError(plain.Resampled(time.Second)),
		"whole milliseconds":    firstError(steps.Resampled(time.Microsecond)),
		"Crossings reads":       firstError(e.At(0).Crossings(nil)),
		"gate 1: it needs two":  firstError(plain.Crossings([]engine.Gate{{{}, {X: 1}}, {{X: 1}, {X: 1}}})),
		"gate 0: latitude 91":   firstError(plain.Crossings([]engine.Gate{{{}, {Y: 91}}})),
		"zone 0":                firstError(steps.Visits([]geo.Region{geo.Circle{Radius: -1}}, 0)),
		"Trips reads":           firstError(e.Now().Trips(engine.TripOptions{})),
		"the gap of a trip":     firstError(plain.Trips(engine.TripOptions{Gap: -1})),
	} {
		if !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestResamplingStreams(t *testing.T) {
	const century = 100 * 365 * 24 * time.Hour
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch([]geo.Report{report(1, geo.Time(0).Add(-century), 0, 0), report(1, 0, 1, 0)}))
	check(t, firstError(e.During(geo.MinTime, 0).Interpolated(century).Resampled(time.Millisecond)))
}

func drained[T any](items iter.Seq2[T, error]) error { return errorAfter(collectAll(items)) }

func TestEveryQueryBetweenReportsStopsPromptly(t *testing.T) {
	const end, objects = stopRows * 1000, stopRows / 2
	// Each object has one short step.
	reports := spiral(func(i int) geo.ID { return geo.ID(i / 2) })
	for i := 1; i < len(reports); i += 2 {
		reports[i].Point = geo.Point{X: reports[i-1].Point.X, Y: reports[i-1].Point.Y + 1e-4}
	}
	e := sealedWith(t, reports)
	steps := e.During(0, end).Interpolated(time.Minute).In(wholeSpiral)
	for name, ask := range map[string]func(context.Context) error{
		"IDs": func(ctx context.Context) error { return errorAfter(steps.Context(ctx).IDs(nil)) },
		"At": func(ctx context.Context) error {
			return errorAfter(e.At(end).Interpolated(1).In(wholeSpiral).Context(ctx).Count())
		},
		"Nearest": func(ctx context.Context) error {
			return errorAfter(steps.Context(ctx).Nearest(nil, geo.Point{}, objects))
		},
		"Meetings":  func(ctx context.Context) error { return drained(steps.Context(ctx).Meetings(1)) },
		"Resampled": func(ctx context.Context) error { return drained(steps.Context(ctx).Resampled(time.Hour)) },
		"Visits": func(ctx context.Context) error {
			return drained(steps.Context(ctx).Visits([]geo.Region{wholeSpiral}, time.Hour))
		},
		"Crossings": func(ctx context.Context) error {
			return drained(steps.Context(ctx).Crossings([]engine.Gate{{{X: -1}, {X: 1}}}))
		},
		"Trips": func(ctx context.Context) error { return drained(steps.Context(ctx).Trips(engine.TripOptions{Gap: 1})) },
	} {
		if testing.Short() && name != "IDs" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			check(t, ask(t.Context())) // The first builds the summary.
			countdown.Stops(t, objects/query.PollEvery, ask)
		})
	}
}

// Each object crosses the equator once, on a long step that late reports keep splitting and
// erasures keep joining again, while history is sealed and merged.
func TestAnObjectThatAlwaysCrossesIsAlwaysFoundOnce(t *testing.T) {
	const objects = 40
	options := engine.Options{Workers: 2}
	*tuning.Of(&options) = tuning.Settings{Unpinned: true, Shards: 2, FragmentRows: 4, SealRows: 64}
	e := open(t, options)
	at := func(id geo.ID, t geo.Time) geo.Report { return report(id, t, float64(id), float64(t-5000)/1000) }
	var all []geo.ID
	for id := range geo.ID(objects) {
		check(t, e.UpdateBatch([]geo.Report{at(id, 0), at(id, 10_000)}))
		all = append(all, id)
	}
	write := func(first, end int) {
		for i := first; i < end; i++ {
			id, when := geo.ID(i*7%objects), geo.Time(1+i*613%4999*2)
			err := e.Update(at(id, when))
			if i%3 == 0 {
				err = errors.Join(err, e.Forget(id, min(when, 5000), max(when, 5000)))
			}
			if runtime.Gosched(); err != nil {
				t.Error(err)
			}
		}
	}
	var writer sync.WaitGroup
	defer writer.Wait()
	equator := geo.Box{Min: geo.Point{X: -1}, Max: geo.Point{X: objects}}
	for round := 0; round < 20 || round < 100 && !testing.Short(); round++ {
		writer.Wait()
		writer.Go(func() { write(20*round, 20*(round+1)) })
		wantIDs(t, e.During(4000, 6000).Interpolated(time.Minute).In(equator), all...)
		wantIDs(t, e.At(5000).Interpolated(time.Minute).In(equator), all...)
		if crossings := allOf(t, e.During(0, 10_000).Crossings([]engine.Gate{{equator.Min, equator.Max}})); len(crossings) != objects {
			t.Fatalf("%d objects cross %d times", objects, len(crossings))
		}
	}
}
