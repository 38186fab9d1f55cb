package engine_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func wantValue(t *testing.T, v engine.View, id geo.ID, want geo.Value) {
	t.Helper()
	if got, err := v.Values(nil, id, 0, want.Name); err != nil || got[0] != want {
		t.Errorf("object %d has %#v, %v; want %#v", id, got, err, want)
	}
}

func withShards(shards int, options engine.Options) engine.Options {
	tuning.Of(&options).Shards = shards
	return options
}

// One writer has an object jump between two places, each with its own values, while it adds others.
func TestNoQuerySeesHalfOfAChange(t *testing.T) {
	await.Watchdog(t, "readers get through")
	e := open(t, withShards(2, engine.Options{}))
	jump := func(at geo.Time) error {
		side := float64(at % 2)
		r, columns := report(1, at, side-0.5, 0), []geo.Column{{Name: "a", Numbers: []float64{side, 9}}, {Name: "b", Texts: []string{fmt.Sprint(side), ""}}}
		if at%4 < 2 {
			return e.UpdateWith(r, columns[0].Value(0), columns[1].Value(0))
		}
		return e.UpdateBatchWith([]geo.Report{r, report(geo.ID(2+at%500), at, 5, 5)}, columns...)
	}
	check(t, jump(0))
	var done atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for at := geo.Time(1); !done.Load() && at < 100_000; at++ {
			if err := jump(at); err != nil {
				t.Error(err)
			}
		}
	})
	defer writer.Wait()
	defer done.Store(true)
	mixed, either, east := where(t, "a = 0 AND b = '1' OR a = 1 AND b = '0'"), where(t, "a = 0 OR b = '1'"), where(t, "a = 1")
	for round := 0; round < 2000 && !t.Failed() && (round < 200 || !testing.Short()); round++ {
		views := []engine.View{e.Now(), e.Now(), e.Now(), e.At(geo.MaxTime).Of(1)}
		v := views[round%len(views)]
		wantIDs(t, v.Where(mixed))
		wantIDs(t, v.Where(east).In(westHalf))
		wantIDs(t, v.Where(either), 1)
		if near, err := v.Where(either).Nearest(nil, geo.Point{}, 2); err != nil || len(near) != 1 {
			t.Errorf("the nearest are %v, %v", near, err)
		}
		rows, err := collectAll(v.Of(1).Select("a"))
		o, _, failure := e.Get(1)
		if check(t, errors.Join(err, failure)); len(rows) != 1 || rows[0].Point.X+0.5 != rows[0].Values[0].Number || o.Point.X+0.5 != o.Value("a").Number {
			t.Errorf("the rows are %v, and the object is %v", rows, o)
		}
	}
}

func TestOneCallerWinsAClaim(t *testing.T) {
	e, free := open(t, engine.Options{}), engine.Equal(geo.Text("status", "free"))
	for id := range geo.ID(200) {
		check(t, e.Set(id, 1000, geo.Text("status", "free")))
		var wins atomic.Int32
		var callers sync.WaitGroup
		for range 4 {
			callers.Go(func() { // Their clock is behind the driver's.
				if won, err := e.SetIf(id, 900, free, geo.Text("status", "busy")); won && err == nil {
					wins.Add(1)
				}
			})
		}
		if callers.Wait(); wins.Load() != 1 {
			t.Fatalf("%d callers won", wins.Load())
		}
	}
}

// The fleet is large enough for samples, lists and signatures, which the writes then outdate.
func TestRareAndCommonMatchesAreFoundInALargeFleet(t *testing.T) {
	if raceDetector {
		t.Skip("it pushes much data through one caller")
	}
	const objects = 6000
	r, e := seeded.Rand(1, 2), open(t, withShards(2, engine.Options{NoHistory: true}))
	defer func() { check(t, simd.Use(simd.Kernels()[0])) }()
	reports, numbers, texts := make([]geo.Report, objects), make([]float64, objects), make([]string, objects)
	for round := range 4 {
		check(t, simd.Use(simd.Kernels()[round%len(simd.Kernels())]))
		n := []int{objects, 500, objects, 50}[round]
		for i := range n {
			reports[i], numbers[i], texts[i] = report(geo.ID(i), geo.Time(round), r.Float64()-0.5, r.Float64()), float64(r.IntN(2000)), fmt.Sprint("t", r.IntN(1000))
		}
		check(t, e.UpdateBatchWith(reports[:n], geo.Column{Name: "n", Numbers: numbers[:n]}, geo.Column{Name: "t", Texts: texts[:n]}))
		bare := geo.ID(objects + round/2) // From the third round on there is an object without values.
		if bare > objects {
			check(t, e.Update(report(bare, 0, 0, 0)))
		}
		for text, matches := range map[string]func(i int) bool{
			fmt.Sprint("n = ", numbers[0]):    func(i int) bool { return numbers[i] == numbers[0] },
			"t = '" + texts[1] + "' OR n < 2": func(i int) bool { return texts[i] == texts[1] || numbers[i] < 2 },
			"n IN (1, 2, 3, 5, 8, 13)":        func(i int) bool { return slices.Contains([]float64{1, 2, 3, 5, 8, 13}, numbers[i]) },
			"t LIKE '%99_' AND n <> 7":        func(i int) bool { return strings.HasPrefix(texts[i], "t99") && len(texts[i]) == 4 && numbers[i] != 7 },
			"t <> 't1' AND n > 1995":          func(i int) bool { return texts[i] != "t1" && numbers[i] > 1995 },
			"n BETWEEN 100 AND 1100":          func(i int) bool { return numbers[i] >= 100 && numbers[i] <= 1100 },
			"n < 100":                         func(i int) bool { return numbers[i] < 100 },
			"n IS NULL OR n = 3":              func(i int) bool { return numbers[i] == 3 },
		} {
			var want []geo.ID
			for i := range objects {
				if matches(i) {
					want = append(want, geo.ID(i))
				}
			}
			if bare > objects && strings.Contains(text, "NULL") {
				want = append(want, bare)
			}
			v, k := e.Now().Where(where(t, text)), pick(r, 1, 5, 40)
			wantIDs(t, v, want...)
			near, err := v.Nearest(nil, geo.Point{Y: 0.5}, k)
			listed, failure := e.Now().Of(want...).Nearest(nil, geo.Point{Y: 0.5}, k)
			if check(t, errors.Join(err, failure)); !slices.Equal(near, listed) {
				t.Fatalf("round %d, %s: the nearest are %v, want %v", round, text, near, listed)
			}
		}
	}
}

func TestEveryQueryGoesByTheCondition(t *testing.T) {
	e := open(t, engine.Options{Clock: func() time.Time { return time.UnixMilli(9) }})
	for at := range geo.Time(9) { // Object 1 is loaded from 3 to 5, and 2 always.
		check(t, e.UpdateBatchWith([]geo.Report{report(1, at, 0, 0), report(2, at, 0, 0)}, geo.Column{Name: "load", Numbers: []float64{float64(at / 3 % 2), 1}}))
		check(t, e.AddNotes(engine.Note{ID: 1, Time: at, Text: "door"}))
	}
	loaded := engine.Greater(geo.Number("load", 0))
	all, door := e.During(0, 9).Where(loaded), engine.Search{Words: "door"}
	visits, err := collectAll(all.Of(1).Visits([]geo.Region{westHalf}, 0))
	if want := []engine.Visit{{ID: 1, First: 3, Last: 5, Entered: true, Left: true}}; err != nil || !slices.Equal(visits, want) {
		t.Errorf("the visits are %v, %v", visits, err)
	}
	if stays, err := collectAll(all.Of(1).Stays(1, 0)); err != nil || len(stays) != 1 || stays[0].Reports != 3 {
		t.Errorf("the stays are %v, %v", stays, err)
	}
	for i, c := range []struct {
		view         engine.View
		pairs, notes int
	}{{all, 1, 3}, {e.During(6, 9).Where(loaded), 0, 0}, {e.At(4).Where(loaded), 1, 5}, {e.Now().Where(loaded), 0, 0}} {
		pairs, err := collectAll(c.view.Pairs(1))
		notes, failure := collectAll(c.view.Notes(door))
		best, _ := c.view.BestNotes(nil, door, engine.Ranking{}, 9)
		if check(t, errors.Join(err, failure)); len(pairs) != c.pairs || len(notes) != c.notes || len(best) != c.notes {
			t.Errorf("view %d has the pairs %v and the notes %v, %v", i, pairs, notes, best)
		}
	}
	if chances, err := e.Now().Where(loaded).PossiblyNearest(nil, geo.Point{}, engine.Uncertainty{SensorError: 5}, 0); err != nil || len(chances) != 1 || chances[0].ID != 2 {
		t.Errorf("the chances are %v, %v", chances, err)
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	e, one := open(t, engine.Options{}), []geo.Report{report(1, 0, 0, 0)}
	_, countErr := e.Now().Where(engine.Less(geo.Null("a")).Not().Or(engine.Condition{})).Count()
	for want, err := range map[string]error{
		"finite":            e.Set(1, 0, geo.Number("a", 1), geo.Number("b", math.NaN())),
		"report's own":      e.Set(1, 0, geo.Number("speed", 1)),
		"given twice":       e.UpdateWith(one[0], geo.Null("a"), geo.Null("a")),
		"no name":           e.Set(1, 0, geo.Null("")),
		"limit is 4096":     e.Set(1, 0, geo.Text("a", strings.Repeat("x", engine.MaxValueLength+1))),
		"ahead of":          e.Set(1, geo.MaxTime, geo.Null("a")),
		"outside":           e.UpdateWith(report(1, 0, 0, 99), geo.Null("a")),
		"a cell for each":   e.UpdateBatchWith(one, geo.Column{Name: "a", Kinds: []geo.Kind{geo.KindText}}),
		"use IS NULL":       countErr,
		"both \"a\" and":    e.SetFences(engine.Fence{Name: "f", Region: westHalf, Where: engine.Equal(geo.Null("a"), geo.Null("b"))}),
		"choose its object": errorOf(e.Now().In(westHalf).Changes()),
	} {
		if !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
	if _, found, _ := e.Get(1); found {
		t.Error("something of a refused change stayed")
	}
	err := e.UpdateBatchWith(fleet(3, 0), geo.Column{Name: "a", Texts: []string{"x", "\xff", "z"}})
	if batch, ok := errors.AsType[*engine.BatchError](err); !ok || len(batch.Rejected) != 1 || batch.Rejected[0].Index != 1 || e.Stats().Objects != 2 {
		t.Errorf("a bad text gives %v", err)
	}
	wantValue(t, e.Now(), fleet(3, 0)[2].ID, geo.Text("a", "z"))
}

func TestUnusedTextsAndNamesAreFreed(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true})
	check(t, e.UpdateWith(report(1, 0, 0, 0), geo.Text("order", "")))
	before := e.Stats().Memory
	for at := range geo.Time(2000) {
		check(t, e.Set(1, at, geo.Text("order", fmt.Sprintf("%01000d", at))))
	}
	if grown := e.Stats().Memory - before; grown < 1000 || grown > 10_000 {
		t.Errorf("one text at a time takes %d bytes", grown)
	}
	all := make([]geo.Value, engine.MaxAttributes-1)
	for i := range all {
		all[i] = geo.Number(fmt.Sprint(i), 1)
	}
	check(t, e.Set(2, 0, all...))
	if err := e.Set(1, 0, geo.Null("more")); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("one name too many gives %v", err)
	}
	check(t, errors.Join(e.Set(2, 1, geo.Null("7")), e.Set(1, 0, geo.Null("more")), e.Erase(2), e.Remove(1, 0)))
	if names, _ := e.Attributes(); len(names) != 0 {
		t.Errorf("%d names are left", len(names))
	}
}

func TestABatchWithValuesAllocatesNothingForAReport(t *testing.T) {
	if raceDetector {
		t.Skip("pools drop their items under the race detector")
	}
	e, reports := open(t, withShards(4, engine.Options{})), fleet(4096, 0)
	columns := []geo.Column{{Name: "n", Numbers: make([]float64, len(reports))}, {Name: "t", Texts: make([]string, len(reports))}}
	allocations := testing.AllocsPerRun(20, func() {
		for i := range reports {
			reports[i].Time, columns[0].Numbers[i], columns[1].Texts[i] = reports[i].Time+1, columns[0].Numbers[i]+1, []string{"a", "b"}[(i+int(reports[i].Time))%2]
		}
		check(t, e.UpdateBatchWith(reports, columns...))
	})
	if allocations > float64(len(reports))/4 {
		t.Errorf("a batch of %d allocates %v times", len(reports), allocations)
	}
}
