package engine_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func minuteClock(minutes *atomic.Int64) func() time.Time {
	return func() time.Time { return time.UnixMilli(minutes.Load() * 60_000) }
}

func TestAPausedSelectGivesNoReportWithoutItsValues(t *testing.T) {
	const objects = 20
	var minutes atomic.Int64
	for name, change := range map[string]func(*engine.Engine, geo.ID) error{
		"Erase":  (*engine.Engine).Erase,
		"Forget": func(e *engine.Engine, id geo.ID) error { return e.Forget(id, 1, 1) },
		"a repeat": func(e *engine.Engine, id geo.ID) error {
			r := report(id, 1, 1, 0)
			r.Velocity = geo.Moving(9, 0)
			return e.UpdateWith(r, geo.Number("x", 10))
		},
		"retention": func(e *engine.Engine, _ geo.ID) error {
			minutes.Add(90)
			return e.Compact()
		},
	} {
		for _, isInterval := range []bool{false, true} {
			e := open(t, withShards(1, engine.Options{Retention: time.Hour, Clock: minuteClock(&minutes)}))
			for i := range 3 * objects {
				at := i / objects
				check(t, e.UpdateWith(report(geo.ID(i%objects), geo.Time(at), float64(at), 0), geo.Number("x", float64(at))))
			}
			view, rows := e.At(1), 0
			if isInterval {
				view = e.During(0, 2)
			}
			for row, err := range view.Select("x") {
				if check(t, err); row.Values[0] != geo.Number("x", row.Point.X+row.Velocity.Speed) {
					t.Fatalf("after %s, %v has the value %#v", name, row.Report, row.Values[0])
				}
				for id := geo.ID(0); rows == 0 && id < objects; id++ {
					check(t, change(e, id))
				}
				rows++
			}
		}
	}
}

func TestAPausedSelectGivesNoValuesThatFailItsCondition(t *testing.T) {
	e := open(t, withShards(1, engine.Options{}))
	for id := range geo.ID(20) {
		check(t, e.UpdateWith(report(id, 1, 0, 0), geo.Number("x", 1)))
	}
	for row, err := range e.During(0, 2).Where(where(t, "x = 1")).Select("x") {
		if check(t, err); row.Values[0].Number != 1 {
			t.Fatalf("%v has the value %v", row.Report, row.Values[0])
		}
		for id := range geo.ID(20) {
			check(t, e.Set(id, 1, geo.Number("x", 2)))
		}
	}
}

func TestChangesHasAllOfASetThatBringsANewName(t *testing.T) {
	e := open(t, withShards(1, engine.Options{}))
	var done atomic.Bool
	go func() {
		defer done.Store(true)
		for i := range 300 {
			if err := e.Set(1, geo.Time(i), geo.Number("count", float64(i+2)), geo.Number(fmt.Sprint("n", i), 0)); err != nil {
				t.Error(err)
			}
		}
	}()
	for !done.Load() {
		if all, err := collectAll(e.Now().Changes()); err != nil {
			t.Error(err)
		} else if n := len(all); n > 0 && all[n-2].Value != geo.Number("count", float64(n)) {
			t.Errorf("there are %d values, and the last but one is %v", n, all[n-2])
		}
	}
}

func TestRetentionKeepsAValueThatForgetHasProlonged(t *testing.T) {
	var minutes atomic.Int64
	e := open(t, engine.Options{Retention: time.Hour, Clock: minuteClock(&minutes)})
	check(t, errors.Join(e.Set(1, 10, geo.Text("s", "a")), e.Set(1, 20, geo.Text("s", "b")), e.Compact()))
	minutes.Store(50)
	check(t, errors.Join(e.Update(report(1, 25, 0, 0)), e.Set(1, 30, geo.Text("s", "c")), e.Forget(1, 20, 20)))
	minutes.Store(70)
	check(t, e.Compact())
	wantValue(t, e.At(25), 1, geo.Text("s", "a"))
}

func TestRetentionKeepsTheWinnerOfATie(t *testing.T) {
	var minutes atomic.Int64
	e := open(t, withShards(1, engine.Options{Retention: time.Hour, Clock: minuteClock(&minutes)}))
	set := func(id geo.ID, text string, times ...geo.Time) {
		for _, at := range times {
			check(t, e.Set(id, at, geo.Text("s", text)))
		}
	}
	set(2, "a", 0)
	set(2, "b", 1)
	check(t, errors.Join(e.Update(report(1, 10, 0, 0)), e.Compact()))
	set(1, "loser", 5, 10)
	set(1, "winner", 10, 20, 30)
	minutes.Store(50)
	set(2, "c", 2)
	check(t, e.Forget(1, 20, 20)) // The winner's first part has an older arrival than the block before it.
	minutes.Store(70)
	check(t, e.Compact())
	wantValue(t, e.At(10), 1, geo.Text("s", "winner"))
}

// Replay does not free the names that reaching the limit has freed, so its checkpoint has them all.
func TestAStoreWithMoreNamesThanTheLimitOpens(t *testing.T) {
	if raceDetector {
		t.Skip("it pushes much data through one caller")
	}
	options := withShards(1, engine.Options{Dir: t.TempDir(), NoHistory: true})
	e := open(t, options)
	for round := range 5 {
		given := []geo.Value{geo.Number("kept", 1)}
		for i := range engine.MaxAttributes - 1 {
			given = append(given, geo.Null(fmt.Sprint(round, "n", i)))
		}
		check(t, e.Set(1, 0, given...))
	}
	options.Dir = afterCrash(t, e, options.Dir)
	e = open(t, options)
	check(t, errors.Join(e.Update(report(1, 0, 0, 0)), e.Close()))
	wantValue(t, open(t, options).Now(), 1, geo.Number("kept", 1))
}

func TestNamesThatNeverHadAValueDoNotCountAgainstTheLimit(t *testing.T) {
	e := open(t, engine.Options{})
	columns := make([]geo.Column, engine.MaxAttributes)
	for i := range columns {
		columns[i] = geo.Column{Name: fmt.Sprint("n", i), Kinds: []geo.Kind{geo.KindAbsent}}
	}
	check(t, e.UpdateBatchWith([]geo.Report{report(1, 0, 0, 0)}, columns...))
	check(t, e.Set(1, 0, geo.Number("first", 1)))
}
