package tags

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestBothDirectionsAgreeWithAMap(t *testing.T) {
	var x Index
	random, model := seeded.Rand(1, 1), map[geo.ID][]string{}
	// Joined without their lengths, some of these would look alike.
	all := []string{"a", "b", "ab", "1:a", "1:a1:b"}
	pick := func() []string { return []string{all[random.IntN(len(all))], all[random.IntN(len(all))]} }
	for step := range 30_000 {
		id := geo.ID(random.IntN(3000)) << 40
		if words := x.Of(id); !slices.Equal(words, model[id]) {
			t.Fatalf("%d carries %q, want %q", id, words, model[id])
		}
		if random.IntN(3) == 0 {
			model[id] = With(model[id], pick())
		} else {
			model[id] = Without(model[id], pick())
		}
		if x.Set(id, model[id]); step%500 != 0 {
			continue
		}
		wanted := pick()
		want := slices.DeleteFunc(slices.Sorted(maps.Keys(model)), func(id geo.ID) bool { return !HasAll(model[id], wanted) })
		if got, ok := x.Carrying(wanted, len(model)); !ok || got == nil || !slices.Equal(got, want) {
			t.Fatalf("%d objects carry %q, want %d", len(got), wanted, len(want))
		}
	}
	x.Walk(func(id geo.ID, _ []string) { x.Set(id, nil) })
	if x.Memory() != 0 || len(x.sets) != 0 || len(x.postings.bitmaps) != 0 || len(x.postings.numbers) != 0 {
		t.Errorf("no tags take %d bytes", x.Memory())
	}
}

func TestCarryingGivesUpUnlessAWordIsRare(t *testing.T) {
	var x Index
	for id := range geo.ID(10) {
		x.Set(id, []string{"taxi"})
	}
	x.Set(3, []string{"free", "taxi"})
	if _, ok := x.Carrying([]string{"taxi"}, 9); ok {
		t.Error("ten objects are within a limit of nine")
	}
	if ids, _ := x.Carrying([]string{"taxi", "free"}, 1); !slices.Equal(ids, []geo.ID{3}) {
		t.Errorf("the free taxis are %v", ids)
	}
}

func TestCarryingIntersectsCommonWordsThatSeldomMeet(t *testing.T) {
	var x Index
	for id := range geo.ID(2000) {
		x.Set(id, []string{"any", []string{"even", "odd"}[id%2]})
	}
	if ids, ok := x.Carrying([]string{"even", "odd"}, 10); !ok || len(ids) != 0 {
		t.Errorf("the objects that are even and odd are %v, %v", ids, ok)
	}
	if _, ok := x.Carrying([]string{"any", "odd"}, 10); ok {
		t.Error("a thousand objects are within a limit of ten")
	}
}

func TestAWriterLeavesItsChangeRatherThanWaitForAQuery(t *testing.T) {
	await.Watchdog(t, "no writer waits for a query")
	var x Index
	x.postings.mu.Lock()
	x.Set(1, []string{"bus"})
	x.Set(2, []string{"bus"})
	x.Set(1, nil)
	x.postings.mu.Unlock()
	if ids, _ := x.Carrying([]string{"bus"}, 10); !slices.Equal(ids, []geo.ID{2}) {
		t.Errorf("the buses are %v", ids)
	}
}

func TestAWordThatStaysIsSeenWhileAllElseChanges(t *testing.T) {
	var x Index
	x.Set(0, []string{"bus"})
	var writer sync.WaitGroup
	var done atomic.Bool
	writer.Go(func() {
		defer done.Store(true)
		for id := geo.ID(1); id < 20_000; id++ {
			x.Set(0, With([]string{"bus"}, []string{"early", "late"}[id%2:]))
			x.Set(id, []string{"car"})
			x.Set(id/2+1, nil)
		}
	})
	for asked := 0; asked == 0 || !done.Load(); asked++ {
		if ids, _ := x.Carrying([]string{"bus"}, 1); len(ids) != 1 || !slices.Contains(x.Of(0), "bus") {
			t.Errorf("the buses are %v", ids)
			break
		}
	}
	writer.Wait()
}

func TestTagsAreNeitherEmptyNorTooLong(t *testing.T) {
	for length, good := range map[int]bool{0: false, MaxLength: true, MaxLength + 1: false} {
		if err := Check([]string{"bus", strings.Repeat("x", length)}); (err == nil) != good {
			t.Errorf("%d bytes: %v", length, err)
		}
	}
}
