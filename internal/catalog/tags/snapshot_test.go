package tags

import (
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestSnapshotHasTheTagsOfItsMomentWhateverChangesLater(t *testing.T) {
	var x Index
	rng, model := seeded.Rand(3, 2), map[geo.ID][]string{}
	change := func() {
		for range 10_000 {
			id, words := geo.ID(rng.IntN(20_000)), []string{"a", "b", "c"}[rng.IntN(4):]
			if x.Set(id, words); len(words) > 0 {
				model[id] = words
			} else {
				delete(model, id)
			}
		}
	}
	for range 4 {
		want, got := maps.Clone(model), map[geo.ID][]string{}
		s := x.BeginSnapshot()
		change()
		var writer sync.WaitGroup
		writer.Go(change)
		for s.Read(func(id geo.ID, words []string) {
			if got[id] != nil {
				t.Errorf("object %d is there twice", id)
			}
			got[id] = words
		}) {
		}
		if writer.Wait(); !maps.EqualFunc(got, want, slices.Equal) || x.snapshot != nil {
			t.Fatalf("the snapshot has %d objects, which are not the %d of its moment", len(got), len(want))
		}
	}
}
