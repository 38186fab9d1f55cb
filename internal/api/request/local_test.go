package request

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// fleetOn gives each of 40 objects to one of the given number of engines. Times
// and places are coarse, so that rows often tie.
func fleetOn(t *testing.T, engines int) []Local {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	locals := make([]Local, engines)
	for i := range locals {
		e, err := engine.Open(engine.Options{})
		check(err)
		t.Cleanup(func() { check(e.Close()) })
		locals[i].Engine = e
	}
	random := seeded.Rand(1, 2)
	for range 1000 {
		object := random.IntN(40)
		e := locals[object%engines].Engine
		id, err := e.ID(fmt.Sprintf([]string{"%d", "bus-%d"}[object%2], object))
		check(err)
		r := geo.Report{
			ID: id, Time: noon - geo.Time(random.IntN(60))*60_000,
			Point: geo.Point{X: float64(random.IntN(5)) / 1000, Y: float64(random.IntN(5)) / 1000},
		}
		check(e.Update(r))
		check(e.AddNotes(engine.Note{ID: id, Time: r.Time, Point: r.Point, Text: []string{"fog", "ice", "fog and ice"}[random.IntN(3)]}))
	}
	return locals
}

func mustCollect(t *testing.T, answer iter.Seq2[Row, error]) []Row {
	t.Helper()
	rows, err := collect(answer)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestMergedShardsGiveOneEnginesAnswer(t *testing.T) {
	whole, shards := fleetOn(t, 1)[0], fleetOn(t, 3)
	for _, target := range []string{
		"within", "within?count", "within?at=-30m&max-age=2m", "within?predict=+1m&circle=0,0,300",
		"within?from=-10m&box=0,0,0.002,0.002", "within?from=-10m&all", "within?from=-10m&all&count",
		"nearest?point=0.002,0.002&k=7", "nearest?point=0,0&from=-5m", "nearest?point=0,0&predict=now&to=+5m",
		"track?id=2&id=bus-3&id=10&id=nobody", "visits?circle=0,0,300", "stays?distance=300&min-dwell=5m",
		"raster?box=0,0,0.003,0.004&columns=3&rows=2", "density?cell=0.002deg", "within?count&by=hour",
		"crossings?line=0.0015,-1,0.0015,1", "trips?gap=3m&format=geojson", "flows?circle=0,0,400&gap=2m", "track?id=2&id=bus-3&interpolate=5m&every=20s",
		"travelled", "search?words=fog", "search?words=fog ice&any&point=0,0&k=25",
	} {
		r := mustParse(t, target)
		var answers []iter.Seq2[Row, error]
		for _, shard := range shards {
			answers = append(answers, shard.Answer(t.Context(), r))
		}
		want, got := mustCollect(t, whole.Answer(t.Context(), r)), mustCollect(t, r.Merge(answers...))
		if len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: merged %d rows, which differ from one engine's %d", target, len(got), len(want))
		}
		if !r.IsAggregate() && !slices.IsSortedFunc(want, func(a, b Row) int { return r.Kind.Descriptor().order(&a, &b) }) {
			t.Errorf("%s: the rows are out of order", target)
		}
	}
}

func TestAnAnswerTooLongToSortComesInPartsUnchanged(t *testing.T) {
	local, r := fleetOn(t, 1)[0], mustParse(t, "within?to=now&all&circle=0,0,400")
	want := mustCollect(t, local.Answer(t.Context(), r))
	defer func(usual int) { sortedAtOnce = usual }(sortedAtOnce)
	for _, sortedAtOnce = range []int{1, 20, 100, len(want) - 1} {
		if got := mustCollect(t, local.Answer(t.Context(), r)); !reflect.DeepEqual(got, want) {
			t.Errorf("sorting %d at once gave %d rows, which differ from %d", sortedAtOnce, len(got), len(want))
		}
	}
}

func TestAnAnswerStopsAtItsLimitItsContextOrItsReader(t *testing.T) {
	local := fleetOn(t, 1)[0]
	ended, end := context.WithCancel(t.Context())
	end()
	for _, target := range []string{"within", "within?to=now&all", "nearest?point=0,0", "pairs?distance=1km", "travelled"} {
		r := mustParse(t, target)
		n := len(mustCollect(t, local.Answer(t.Context(), r)))
		mustCollect(t, Local{Engine: local.Engine, MaxRows: n}.Answer(t.Context(), r))
		if _, err := collect(Local{Engine: local.Engine, MaxRows: n - 1}.Answer(t.Context(), r)); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%s, over the limit: %v", target, err)
		}
		if _, err := collect(local.Answer(ended, r)); !errors.Is(err, context.Canceled) {
			t.Errorf("%s, cancelled: %v", target, err)
		}
		for _, err := range local.Answer(t.Context(), r) {
			if err != nil {
				t.Errorf("%s: %v", target, err)
			}
			break // the runtime panics if another row follows
		}
	}
}

func TestASlowAnswerNamesNoObjectByAFreedID(t *testing.T) {
	local := fleetOn(t, 1)[0]
	rows := 0
	for row, err := range local.Answer(t.Context(), &Request{Kind: Within}) {
		if err != nil || len(row.ID) > len("bus-39") {
			t.Fatalf("got %q, %v", row.ID, err)
		}
		if id, known := local.Engine.Lookup("bus-9"); known {
			if err := local.Engine.Erase(id); err != nil {
				t.Fatal(err)
			}
		}
		rows++
	}
	if rows < 39 {
		t.Errorf("got %d rows, and 39 objects were there throughout", rows)
	}
}
