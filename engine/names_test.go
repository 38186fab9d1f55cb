package engine_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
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
	for i := range 60_000 {
		id := idOf(t, e, fmt.Sprint("trip-", i))
		check(t, e.Update(report(id, 0, 0, 0)))
		check(t, e.Tag(id, fmt.Sprint("driver-", i)))
		check(t, e.Remove(id, 0))
		if i == 15_000 {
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

func TestAFleetOfFixedNamesKeepsItsIDs(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, Workers: 2})
	reports := fleet(20_000, 0)
	for i := range reports {
		reports[i].ID = idOf(t, e, fmt.Sprint("bus-", i))
	}
	for range 3 {
		check(t, e.UpdateBatch(reports))
		for _, r := range reports {
			check(t, e.Remove(r.ID, 0))
		}
	}
}
