package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func idOf(t testing.TB, e *engine.Engine, name string) geo.ID {
	t.Helper()
	id, err := e.ID(name)
	check(t, err)
	return id
}

func TestNamesComeBackAsTypedAndOrderTies(t *testing.T) {
	e := open(t, engine.Options{})
	want := []string{"7", "12", "9223372036854775807", "-1", "007", "3003e5", "9223372036854775808", "Bus", "bus-12", "\xff"}
	for _, name := range slices.Backward(want) {
		check(t, e.Update(report(idOf(t, e, name), 0, 1, 1)))
	}
	for _, v := range []engine.View{e.Now(), e.At(0), e.During(0, 0)} {
		near, err := v.Nearest(nil, geo.Point{}, len(want)-1)
		check(t, err)
		var got []string
		for _, n := range near {
			got = append(got, e.Name(n.ID))
		}
		if !slices.Equal(got, want[:len(want)-1]) {
			t.Errorf("got %q", got)
		}
	}
	for _, name := range []string{"", strings.Repeat("x", 1025)} {
		if _, err := e.ID(name); !errors.Is(err, engine.ErrInvalid) {
			t.Errorf("a name of %d bytes gave %v", len(name), err)
		}
	}
}

func TestMemoryStaysFlatWhileNamesChange(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, Workers: 2})
	first := idOf(t, e, "trip-0")
	var early int64
	for i := range 36_000 {
		id := idOf(t, e, fmt.Sprint("trip-", i))
		check(t, e.Update(report(id, 0, 0, 0)))
		check(t, e.Tag(id, fmt.Sprint("driver-", i)))
		check(t, e.Remove(id, 0))
		if i == 12_000 {
			early = e.Stats().Memory
		}
	}
	if late := e.Stats().Memory; late > early*5/4 {
		t.Errorf("memory went from %d to %d bytes", early, late)
	}
	if err := e.Update(report(first, 0, 0, 0)); !errors.Is(err, engine.ErrInvalid) || idOf(t, e, "trip-0") == first {
		t.Errorf("the ID of a freed name gave %v, or was issued again", err)
	}
}

func namedFleet(t *testing.T, e *engine.Engine, n int) []geo.Report {
	reports := fleet(n, 0)
	for i := range reports {
		reports[i].ID = idOf(t, e, fmt.Sprint("bus-", i))
	}
	return reports
}

func TestAFleetOfFixedNamesKeepsItsIDs(t *testing.T) {
	var clock handClock
	options := engine.Options{NoHistory: true, Workers: 8, Clock: clock.now, ExpireAfter: time.Millisecond, Dir: t.TempDir()}
	e := open(t, options)
	reports := namedFleet(t, e, 20_000)
	check(t, e.UpdateBatch(reports))
	for _, r := range reports[100:] {
		check(t, e.Remove(r.ID, 0))
	}
	check(t, e.Close())
	e = open(t, options)
	for range 2 {
		clock.advance(time.Second)
		awaitObjects(t, e, 0)
		check(t, e.UpdateBatch(reports))
	}
}

func TestGoneNamesDoNotHoldAnEmptyEngineAtItsLimit(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, MemoryLimit: 2500 << 10})
	var ids []geo.ID
	var err error
	for err == nil && len(ids) < 100_000 {
		var id geo.ID
		if id, err = e.ID(fmt.Sprint("a name that takes more room than its object ", len(ids))); err == nil {
			ids, err = append(ids, id), e.Update(report(id, 0, 0, 0))
		}
	}
	if !errors.Is(err, engine.ErrMemoryLimit) || len(ids) < 1000 {
		t.Fatalf("after %d names, got %v and not a full engine", len(ids), err)
	}
	for _, id := range ids {
		check(t, e.Remove(id, 0))
	}
	// A full engine rests between its attempts to find room.
	await.Until(t, "a report is taken", func() bool { return e.Update(report(1, 0, 0, 0)) == nil })
}
