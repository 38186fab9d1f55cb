package engine_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func TestABatchAppliesItsGoodReportsAndListsTheBad(t *testing.T) {
	bad := map[string]geo.Report{
		"longitude NaN": {Point: geo.Point{X: math.NaN()}},
		"latitude 90.1": {Point: geo.Point{Y: 90.1}},
		"speed -1":      {Velocity: geo.Moving(-1, 0)},
		"heading +Inf":  {Velocity: geo.Moving(1, math.Inf(1))},
		"ahead":         {Time: 600_001},
		"time":          {Time: math.MinInt64},
		"never issued":  {ID: geo.FirstNamedID},
	}
	apart := 45_000 // so that the batch is more than is split at once
	if testing.Short() {
		apart = 1000
	}
	for _, workers := range []int{1, 3} {
		e := open(t, engine.Options{Workers: workers, NoHistory: true, Clock: new(handClock).now})
		reports := fleet(len(bad)*apart, 600_000)
		var causes []string
		for cause, r := range bad {
			if err := e.Update(r); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), cause) {
				t.Errorf("Update gave %v, want an error that says %q", err, cause)
			}
			reports[len(causes)*apart], causes = r, append(causes, cause)
		}
		err := e.UpdateBatch(reports)
		batchErr, ok := errors.AsType[*engine.BatchError](err)
		if !ok || !errors.Is(err, engine.ErrInvalid) || len(batchErr.Rejected) != len(bad) {
			t.Fatalf("UpdateBatch gave %v", err)
		}
		for i, r := range batchErr.Rejected {
			if r.Index != i*apart || !strings.Contains(r.Err.Error(), causes[i]) {
				t.Errorf("rejection %d is %v, want %q", i, r, causes[i])
			}
		}
		good := len(reports) - len(bad)
		if stats := e.Stats(); stats.Objects != good || stats.Accepted != int64(good) || stats.Rejected != int64(2*len(bad)) {
			t.Errorf("Stats gave %+v", stats)
		}
	}
}

func TestABatchKeepsEachObjectsOrder(t *testing.T) {
	e := open(t, engine.Options{Workers: 4})
	var reports []geo.Report
	for i := range 10_000 {
		reports = append(reports, report(geo.ID(i%10), 0, float64(i/10)/100, 0))
	}
	check(t, e.UpdateBatch(reports))
	for _, last := range reports[len(reports)-10:] {
		if got := reportsOf(t, e.Now().Of(last.ID)); !slices.Equal(got, []geo.Report{last}) {
			t.Errorf("got %v, want %v", got, last)
		}
	}
}

var raceDetector bool

func TestAnUpdateAllocatesNothing(t *testing.T) {
	if raceDetector {
		t.Skip("under the race detector, a pool drops a quarter of what it is given")
	}
	e := open(t, engine.Options{NoHistory: true, CellSize: 1000})
	reports := fleet(4096, 0)
	perRound := testing.AllocsPerRun(20, func() {
		for i := range reports {
			reports[i].Time++
			reports[i].Point.X = 1 - reports[i].Point.X
		}
		check(t, e.UpdateBatch(reports[:2048]))
		for _, r := range reports[2048:] {
			check(t, e.Update(r))
		}
	})
	if perRound > float64(len(reports))/100 {
		t.Errorf("%v allocations for %d updates", perRound, len(reports))
	}
}

func TestRemoveWithoutHistoryFreesTheObjectAndItsTags(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true})
	check(t, e.Update(report(1, 10, 0, 0)))
	check(t, e.Tag(1, "bus"))
	check(t, e.Remove(1, 9))
	wantIDs(t, e.Now().Tagged("bus"), 1)
	check(t, e.Remove(1, 10))
	wantIDs(t, e.Now())
	check(t, e.Update(report(1, 5, 0, 0)))
	wantIDs(t, e.Now(), 1)
	wantIDs(t, e.Now().Tagged("bus"))
}

func TestATombstoneDatedAheadOfTheClockIsRefused(t *testing.T) {
	e := open(t, engine.Options{})
	check(t, e.Update(report(1, 0, 0, 0)))
	if err := e.Remove(1, geo.TimeOf(time.Now().Add(time.Hour))); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("Remove gave %v", err)
	}
	wantIDs(t, e.Now(), 1)
}
