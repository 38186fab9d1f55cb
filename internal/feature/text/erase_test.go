package text

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestForgetErasesJustItsNotesAndLeavesEarlierListsAlone(t *testing.T) {
	const objects, times = 100, 100 // several pages of a bitmap
	var x Index
	var want []Note
	for i := range objects * times {
		want = append(want, Note{ID: geo.ID(i % objects), Time: geo.Time(i / objects), Text: "a"})
	}
	x.Stage(want)
	x.Commit()
	rng := rand.New(rand.NewPCG(1, 2))
	for range 3 * objects {
		id, from := geo.ID(rng.IntN(objects)), geo.Time(rng.IntN(times)-times/4)
		to := from + geo.Time(rng.IntN(times))
		earlier, count := x.All(), len(want)
		x.Forget(id, from, to)
		want = slices.DeleteFunc(want, func(n Note) bool { return n.ID == id && from <= n.Time && n.Time <= to })
		if got := len(slices.Collect(earlier)); got != count {
			t.Fatalf("a list of %d notes from before a Forget has %d", count, got)
		}
		if has := slices.ContainsFunc(want, func(n Note) bool { return n.ID == id }); x.Has(id) != has {
			t.Fatalf("Has(%d) is not %v", id, has)
		}
	}
	got := slices.SortedFunc(x.All(), func(a, b Note) int { return int(a.Time-b.Time)*objects + int(a.ID) - int(b.ID) })
	if !slices.Equal(got, want) {
		t.Errorf("%d notes are left, and they are not the %d wanted", len(got), len(want))
	}
}

func TestASubindexIsSortedByObjectOnce(t *testing.T) {
	var x Index
	for i := range 1000 {
		x.Stage([]Note{{ID: geo.ID(i), Text: "a"}})
	}
	x.Forget(0, 0, 0)
	sorted := x.load()[0].byObject
	x.Forget(1, 0, 0)
	if s := x.load()[0]; &s.byObject[0] != &sorted[0] || len(s.rowsOf(2, geo.MinTime, geo.MaxTime)) != 1 {
		t.Error("a second Forget read the whole subindex")
	}
}
