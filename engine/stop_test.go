package engine_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// stopRows is the size of each query below.
const stopRows = 8 * query.PollEvery

// sealedWith returns an engine that holds the reports in segments, and a note for each.
func sealedWith(t *testing.T, reports []geo.Report) *engine.Engine {
	var flush func() error
	options := engine.Options{Workers: 2, Clock: func() time.Time { return time.UnixMilli(stopRows * 1000) }}
	tuning.Of(&options).Flush = &flush
	e := open(t, options)
	notes := make([]engine.Note, len(reports))
	for i, r := range reports {
		notes[i] = engine.Note{ID: r.ID, Time: r.Time, Point: r.Point, Text: "fog"}
	}
	check(t, errors.Join(e.UpdateBatch(reports), e.AddNotes(notes...), flush()))
	return e
}

// spiral returns reports a second apart, all over the disc of 0.1 degree round 0,0.
func spiral(id func(i int) geo.ID) []geo.Report {
	reports := make([]geo.Report, stopRows)
	for i := range reports {
		sin, cos := math.Sincos(2.4 * float64(i))
		radius := 0.1 * math.Sqrt(float64(i)/stopRows)
		reports[i] = report(id(i), geo.Time(i)*1000, radius*cos, radius*sin)
		reports[i].Velocity = geo.Moving(0.001, float64(i%360))
	}
	return reports
}

// firstError takes one item, so that only the checks of the work before it are counted.
func firstError[T any](items iter.Seq2[T, error]) error {
	for _, err := range items {
		return err
	}
	return nil
}

func errorAfter[T any](_ T, err error) error { return err }

var wholeSpiral = geo.Circle{Radius: 20_000}

// longQueries are those that must read or sort all of a view's rows.
var longQueries = map[string]func(engine.View) error{
	"IDs":       func(v engine.View) error { return errorAfter(v.IDs(nil)) },
	"Positions": func(v engine.View) error { return errorAfter(v.Positions(nil)) },
	"Count":     func(v engine.View) error { return errorAfter(v.Count()) },
	"Reports":   func(v engine.View) error { return errorAfter(collectAll(v.Reports())) },
	"Nearest":   func(v engine.View) error { return errorAfter(v.Nearest(nil, geo.Point{}, stopRows)) },
	"Pairs":     func(v engine.View) error { return errorAfter(collectAll(v.Pairs(1))) },

	"Visits":    func(v engine.View) error { return firstError(v.Visits([]geo.Region{wholeSpiral}, 24*time.Hour)) },
	"Stays":     func(v engine.View) error { return firstError(v.Stays(1, time.Minute)) },
	"Travelled": func(v engine.View) error { return errorAfter(collectAll(v.Travelled())) },

	"Notes": func(v engine.View) error { return firstError(v.Notes(engine.Search{Words: "fog"})) },
	"BestNotes": func(v engine.View) error {
		return errorAfter(v.BestNotes(nil, engine.Search{Words: "fog"}, engine.Ranking{}, stopRows))
	},

	"PossiblyIn": func(v engine.View) error {
		return errorAfter(v.PossiblyIn(nil, wholeSpiral, engine.Uncertainty{SensorError: 1}, 0))
	},
	"PossiblyNearest": func(v engine.View) error {
		return errorAfter(v.PossiblyNearest(nil, geo.Point{}, engine.Uncertainty{SensorError: 100}, 0))
	},
}

func stopsPromptly(t *testing.T, name string, view engine.View, queries ...string) {
	for _, kind := range queries {
		t.Run(name+"/"+kind, func(t *testing.T) {
			countdown.Stops(t, stopRows/query.PollEvery, func(ctx context.Context) error { return longQueries[kind](view.Context(ctx)) })
		})
	}
}

func TestEveryQueryOfManyObjectsStopsPromptly(t *testing.T) {
	const end = stopRows * 1000
	e := sealedWith(t, spiral(func(i int) geo.ID { return geo.ID(i) }))
	var all []geo.ID
	for id := range geo.ID(stopRows) {
		all = append(all, id)
	}
	common := []string{"IDs", "Count", "Positions", "Reports", "Nearest", "Pairs"}
	for name, filter := range map[string]func(engine.View) engine.View{
		"In": func(v engine.View) engine.View { return v.In(wholeSpiral) },
		"Of": func(v engine.View) engine.View { return v.Of(all...) },
	} {
		for tense, v := range map[string]engine.View{"Now": e.Now(), "At": e.At(end)} {
			stopsPromptly(t, tense+name, filter(v), append(common, "Notes", "BestNotes", "PossiblyIn", "PossiblyNearest")...)
		}
		stopsPromptly(t, "During"+name, filter(e.During(0, end)), append(common, "Notes", "BestNotes", "Visits", "Stays", "Travelled")...)
		stopsPromptly(t, "Predict"+name, filter(e.Predict(end)), common...)
		stopsPromptly(t, "PredictDuring"+name, filter(e.PredictDuring(end, end+60_000)), common...)
	}
}

func TestEveryQueryStopsInsideOneObjectsTrack(t *testing.T) {
	view := sealedWith(t, spiral(func(int) geo.ID { return 7 })).During(0, geo.MaxTime)
	queries := []string{"Reports", "Nearest", "Pairs", "Visits", "Stays", "Travelled", "Notes", "BestNotes"}
	stopsPromptly(t, "All", view, queries...)
	stopsPromptly(t, "InOf", view.In(wholeSpiral).Of(7), append(queries, "IDs", "Count")...)
}

func TestNearestStopsWhileItFindsNothing(t *testing.T) {
	reports := make([]geo.Report, stopRows)
	for i := range reports {
		reports[i] = report(geo.ID(i), 0, float64(i%2), float64(i%2))
	}
	// Both places are within the strip's bounds, one on each side of it.
	strip := geo.Polygon{{Outline: geo.Ring{{X: -1, Y: 2}, {X: 2, Y: -1}, {X: 2, Y: -0.9}, {X: -0.9, Y: 2}}}}
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch(reports))
	stopsPromptly(t, "During", e.During(0, 0).In(strip), "Nearest")
}

// A hookedContext runs a function at one of its checks.
type hookedContext struct {
	*countdown.Context
	at   int
	once sync.Once
	hook func()
}

func (c *hookedContext) Err() error {
	if c.Checks() >= c.at {
		c.once.Do(c.hook)
	}
	return c.Context.Err()
}

func TestCloseStopsRunningQueries(t *testing.T) {
	for i, view := range []func(*engine.Engine) engine.View{
		(*engine.Engine).Now,
		func(e *engine.Engine) engine.View { return e.During(0, geo.MaxTime) },
		func(e *engine.Engine) engine.View { return e.Predict(0) },
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			e, closed := sealedWith(t, spiral(func(i int) geo.ID { return geo.ID(i) })), make(chan error, 1)
			ctx := &hookedContext{Context: countdown.Endless(t), at: 2, hook: func() {
				go func() { closed <- e.Close() }()
				await.Until(t, "Close has begun", func() bool { return errorAfter(e.Now().Of().Count()) != nil })
			}}
			if err := longQueries["Nearest"](view(e).Context(ctx)); !errors.Is(err, engine.ErrClosed) {
				t.Fatalf("the query ran on and returned %v", err)
			}
			check(t, <-closed)
		})
	}
}

func TestAStoppedCompactionLosesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	options := engine.Options{Dir: t.TempDir()}
	e := open(t, options)
	check(t, errors.Join(e.UpdateBatch(fleet(3, 0)), e.Compact(), e.Forget(1, 0, 0)))
	if err := e.CompactContext(ctx); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	var none context.Context
	if err := e.CompactContext(none); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("without a context: got %v", err)
	}
	check(t, errors.Join(e.CompactContext(t.Context()), e.Close()))
	if err := e.CompactContext(t.Context()); !errors.Is(err, engine.ErrClosed) {
		t.Errorf("after Close: got %v", err)
	}
	wantIDs(t, open(t, options).During(0, 0), 0, 2)
}
