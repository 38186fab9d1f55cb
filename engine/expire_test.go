package engine_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func awaitObjects(t *testing.T, e *engine.Engine, n int) {
	t.Helper()
	eventually(t, "the silent objects have expired", func() bool { return e.Stats().Objects <= n })
}

func TestExpiryCountsFromArrivalAndLeavesHistory(t *testing.T) {
	var clock handClock
	clock.advance(1000 * time.Hour)
	e := open(t, engine.Options{Clock: clock.now, ExpireAfter: 20 * time.Millisecond})
	check(t, e.UpdateBatch(fleet(3000, 10)))
	check(t, e.Tag(1, "bus"))
	clock.advance(19 * time.Millisecond)
	check(t, e.Update(report(2, 5, 0, 0))) // A late report is a sign of life too.
	clock.advance(19 * time.Millisecond)
	awaitObjects(t, e, 1)
	wantIDs(t, e.Now(), 2)
	wantIDs(t, e.Predict(99), 2)
	wantIDs(t, e.At(10).Tagged("bus"), 1)

	check(t, e.Update(report(1, 5, 50, 50)))
	wantIDs(t, e.Now(), 2)
	check(t, e.Forget(1, 10, 10))
	wantIDs(t, e.Now(), 2)
	back := report(1, 11, 3, 3)
	check(t, e.Update(back))
	if got := reportsOf(t, e.Now().Tagged("bus")); !slices.Equal(got, []geo.Report{back}) {
		t.Errorf("after a new report, got %v", got)
	}
	check(t, e.Forget(1, 0, 1)) // No velocity is derived across an expiry, then or afterwards.
	wantIDs(t, e.Predict(99).In(geo.Circle{Center: back.Point, Radius: 1}), 1)
}

func TestExpiryWithoutHistoryKeepsMemoryFlat(t *testing.T) {
	const objects = 10_000
	var clock handClock
	e := open(t, engine.Options{Clock: clock.now, ExpireAfter: time.Millisecond, NoHistory: true, CellSize: 10_000})
	var early int64
	for round := range geo.ID(12) {
		reports := fleet(objects, 0)
		for i := range reports {
			reports[i].ID += round * objects
		}
		check(t, e.UpdateBatch(reports))
		check(t, e.Tag(reports[0].ID, "bus"))
		clock.advance(time.Second)
		awaitObjects(t, e, 0)
		if words, err := e.Tags(reports[0].ID); len(words) > 0 || err != nil {
			t.Fatalf("an expired object carries %v: %v", words, err)
		}
		if round == 2 {
			early = e.Stats().Memory
		}
	}
	if late := e.Stats().Memory; late > early*3/2 {
		t.Errorf("memory went from %d to %d bytes", early, late)
	}
}
