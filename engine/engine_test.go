package engine_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

// open returns an engine that is closed when the test ends.
func open(t testing.TB, options engine.Options) *engine.Engine {
	t.Helper()
	e, err := engine.Open(options)
	check(t, err)
	t.Cleanup(func() {
		if err := e.Close(); err != nil && !errors.Is(err, engine.ErrClosed) {
			t.Error(err)
		}
	})
	return e
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func report(id geo.ID, t geo.Time, x, y float64) geo.Report {
	return geo.Report{ID: id, Time: t, Point: geo.Point{X: x, Y: y}}
}

// wantIDs checks a view's IDs, in any order, and its count.
func wantIDs(t testing.TB, v engine.View, want ...geo.ID) {
	t.Helper()
	got, err := v.IDs(nil)
	check(t, err)
	n, err := v.Count()
	check(t, err)
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) || n != len(want) {
		t.Fatalf("got IDs %v and count %d, want %v", got, n, want)
	}
}

func reportsOf(t testing.TB, v engine.View) (reports []geo.Report) {
	t.Helper()
	for r, err := range v.Reports() {
		check(t, err)
		reports = append(reports, r)
	}
	return reports
}

// eventually waits for background work.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	await.Until(t, what, holds)
}

// A handClock moves only when it is told to.
type handClock struct{ millis atomic.Int64 }

func (c *handClock) now() time.Time { return time.UnixMilli(c.millis.Load()) }

func (c *handClock) advance(d time.Duration) { c.millis.Add(d.Milliseconds()) }

func TestBadOptionsAreNamed(t *testing.T) {
	for name, options := range map[string]engine.Options{
		"Workers":     {Workers: -1},
		"CellSize":    {CellSize: math.NaN()},
		"MaxAhead":    {MaxAhead: -1},
		"ExpireAfter": {ExpireAfter: -1},
		"plane":       {Space: geo.Plane(geo.Box{})},
	} {
		if _, err := engine.Open(options); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), name) {
			t.Errorf("a bad %s gave %v", name, err)
		}
	}
}

func TestBadQueriesAreNamed(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.Update(report(1, 0, 0, 0)))
	var noContext context.Context
	for cause, v := range map[string]engine.View{
		"any engine": engine.View{}.In(geo.Box{}).Of(1),
		"NaN":        e.Now().In(geo.Box{Min: geo.Point{X: math.NaN()}}),
		"south":      e.Now().In(geo.Box{Min: geo.Point{Y: 1}}),
		"radius":     e.At(0).In(geo.Circle{Radius: -1}),
		"no region":  e.Now().In(nil),
		"after its":  e.During(2, 1),
		"During":     e.During(1, 2).MaxAge(time.Second),
		"negative":   e.Now().MaxAge(-1),
		"tag":        e.Now().Tagged(""),
		"context":    e.Now().Context(noContext),
	} {
		for query, err := range errorsOf(v) {
			if !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s gave %v, want an error that says %q", query, err, cause)
			}
		}
	}
	for _, p := range []geo.Point{{X: math.Inf(1)}, {Y: 91}} {
		if _, err := e.Now().Nearest(nil, p, 1); !errors.Is(err, engine.ErrInvalid) {
			t.Errorf("Nearest to %v gave %v", p, err)
		}
	}
	if _, err := e.Now().Nearest(nil, geo.Point{}, -1); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("a negative k gave %v", err)
	}
}

// errorsOf asks each query of a view.
func errorsOf(v engine.View) map[string]error {
	errs := map[string]error{"Reports": nil}
	_, errs["IDs"] = v.IDs(nil)
	_, errs["Count"] = v.Count()
	_, errs["Nearest"] = v.Nearest(nil, geo.Point{}, 1)
	for _, err := range v.Reports() {
		errs["Reports"] = err
	}
	return errs
}

func wantError(t *testing.T, v engine.View, want error) {
	t.Helper()
	for query, err := range errorsOf(v) {
		if !errors.Is(err, want) {
			t.Errorf("%s gave %v, want %v", query, err, want)
		}
	}
}

func TestThePastNeedsHistory(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true})
	wantError(t, e.During(0, 1), engine.ErrNoHistory)
	wantError(t, e.At(0), engine.ErrNoHistory)
}

func TestExtremeArgumentsAreAnswered(t *testing.T) {
	e := open(t, engine.Options{MaxAhead: math.MaxInt64})
	check(t, e.UpdateBatch([]geo.Report{report(1, geo.MinTime, -180, -90), report(2, 5, 180, 90)}))
	wantIDs(t, e.During(math.MinInt64, math.MaxInt64), 1, 2)
	wantIDs(t, e.During(math.MinInt64, math.MinInt64))
	wantIDs(t, e.During(math.MaxInt64, math.MaxInt64))
	wantIDs(t, e.At(math.MinInt64).MaxAge(math.MaxInt64))
	wantIDs(t, e.At(math.MaxInt64), 1, 2)
	wantIDs(t, e.At(math.MaxInt64).MaxAge(math.MaxInt64))
	for _, v := range []engine.View{e.Now(), e.At(5), e.During(geo.MinTime, 5)} {
		for k, want := range map[int]int{0: 0, math.MaxInt: 2} {
			if near, err := v.Nearest(nil, geo.Point{}, k); err != nil || len(near) != want {
				t.Errorf("k of %d gave %v, %v", k, near, err)
			}
		}
	}
}

func TestAViewIsNotChangedByItsArgumentsOrItsChildren(t *testing.T) {
	e := open(t, engine.Options{})
	for id := range geo.ID(4) {
		check(t, e.Update(report(id, 0, 0, 0)))
		check(t, e.Tag(id, "bus"))
	}
	ids, words := []geo.ID{3, 1, 1, 2}, []string{"bus"}
	parent := e.Now().Of(ids...).Tagged(words...)
	ids[0], words[0] = 0, "tram"
	wantIDs(t, parent.Of(0, 2), 2)
	wantIDs(t, parent.Of())
	wantIDs(t, parent.Tagged("airport"))
	wantIDs(t, parent, 1, 2, 3)
}

func fleet(n int, at geo.Time) []geo.Report {
	reports := make([]geo.Report, n)
	for i := range reports {
		reports[i] = report(geo.ID(i), at, float64(i%100)/100, float64(i/100%100)/100)
	}
	return reports
}

func TestAnEndedContextStopsAQuery(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.UpdateBatch(fleet(10, 0)))
	for _, v := range []engine.View{e.Now(), e.At(0), e.During(0, 0)} {
		ctx, cancel := context.WithCancel(t.Context())
		var errs []error
		for _, err := range v.Context(ctx).Reports() {
			cancel()
			errs = append(errs, err)
		}
		if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], context.Canceled) {
			t.Errorf("a loop that cancels got %v", errs)
		}
		cancel()
		wantError(t, v.Context(ctx), context.Canceled)
	}
}

func TestALoopMayUpdateAskAndClose(t *testing.T) {
	await.Watchdog(t, "a loop's body holds no lock")
	for name, view := range map[string]func(*engine.Engine) engine.View{
		"Now":    (*engine.Engine).Now,
		"At":     func(e *engine.Engine) engine.View { return e.At(0) },
		"During": func(e *engine.Engine) engine.View { return e.During(0, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			e := open(t, engine.Options{})
			check(t, e.UpdateBatch(fleet(5000, 0)))
			var turns geo.Time
			var last error
			for _, last = range view(e).Reports() {
				switch turns++; {
				case turns < 3:
					check(t, e.UpdateBatch(fleet(5000, turns)))
					wantIDs(t, e.Now().Of(7), 7)
				case turns == 3:
					check(t, e.Close())
				}
			}
			if turns != 4 || !errors.Is(last, engine.ErrClosed) {
				t.Errorf("the loop ended after %d turns with %v", turns, last)
			}
		})
	}
}

func TestAfterCloseAllGivesErrClosed(t *testing.T) {
	e := open(t, engine.Options{})
	early := e.During(0, 1)
	check(t, e.Close())
	_, idErr := e.ID("bus")
	_, tagsErr := e.Tags(1)
	for i, err := range []error{
		e.Close(), e.Update(geo.Report{}), e.UpdateBatch(nil), e.UpdateBatch(fleet(9, 0)),
		e.Remove(1, 0), e.Forget(1, 0, 1), e.Tag(1, "a"), e.Untag(1, "a"), idErr, tagsErr,
	} {
		if !errors.Is(err, engine.ErrClosed) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	for _, v := range []engine.View{early, e.Now(), e.At(0)} {
		wantError(t, v, engine.ErrClosed)
	}
	if stats := e.Stats(); stats != (engine.Stats{}) {
		t.Errorf("Stats gave %+v", stats)
	}
}

func TestCloseAmidWorkLeavesNoGoroutine(t *testing.T) {
	await.Watchdog(t, "Close ends every call")
	before := runtime.NumGoroutine()
	for round := range 8 {
		e := open(t, engine.Options{Workers: 1 + round%4, ExpireAfter: time.Millisecond, NoHistory: round >= 6})
		var users sync.WaitGroup
		var calls atomic.Int64
		for user := range 6 {
			users.Go(func() {
				var err error
				for turn := geo.Time(0); err == nil; turn++ {
					switch calls.Add(1); {
					case user < 3:
						err = e.UpdateBatch(fleet(2000, turn))
					case user < 5 || round >= 6:
						_, err = e.Now().Nearest(nil, geo.Point{}, e.Stats().Workers)
					default:
						_, err = e.During(turn, turn).Count()
					}
					runtime.Gosched()
				}
				if !errors.Is(err, engine.ErrClosed) {
					t.Errorf("user %d ended with %v", user, err)
				}
			})
		}
		eventually(t, "the users are busy", func() bool { return calls.Load() > 30 })
		check(t, e.Close())
		users.Wait()
	}
	eventually(t, fmt.Sprint("only the first ", before, " goroutines are left"), func() bool { return runtime.NumGoroutine() <= before })
}

func TestASubscriberMayCloseWhileAnAdvanceWaitsForIt(t *testing.T) {
	await.Watchdog(t, "Close frees the writer that waits for the subscriber")
	e := open(t, engine.Options{NoHistory: true})
	check(t, e.SetFences(engine.Fence{Name: "all", Region: e.Space().Bounds()}))
	subscription, err := e.Subscribe(engine.SubscribeOptions{Patience: time.Hour})
	check(t, err)
	advanced := make(chan error)
	go func() {
		advanced <- e.Advance("stream", 1, func() error { return e.UpdateBatch(fleet(70_000, 0)) })
	}()
	check(t, func() error {
		for _, err := range subscription.Events(t.Context()) {
			return errors.Join(err, e.Close())
		}
		return errors.New("no event came")
	}())
	check(t, <-advanced)
}

func TestAStoreStaysPutWhenTheProgramChangesItsDirectory(t *testing.T) {
	home := t.TempDir()
	t.Chdir(home)
	e := open(t, engine.Options{Dir: "fleet"})
	t.Chdir(t.TempDir())
	check(t, e.Update(report(1, 0, 0, 0)))
	check(t, e.Close())
	wantIDs(t, open(t, engine.Options{Dir: filepath.Join(home, "fleet")}).Now(), 1)
}
