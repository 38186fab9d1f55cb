package names

import (
	"fmt"
	"maps"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestSnapshotHasTheNamesOfItsMomentWhateverChangesLater(t *testing.T) {
	d, rng, model := New(), seeded.Rand(3, 1), map[geo.ID]string{}
	change := func(times int) {
		for range times {
			text := fmt.Sprint("bus-", rng.IntN(4*directorySize))
			if id, ok := d.Lookup(text); ok {
				d.Free(id)
				delete(model, id)
			} else {
				model[d.Issue(text)] = text
			}
		}
	}
	for range 4 {
		change(3 * directorySize)
		want, next, got := maps.Clone(model), d.Next(), map[geo.ID]string{}
		s := d.BeginSnapshot()
		for more := true; more; {
			change(directorySize)
			more = s.Read(func(id geo.ID, text string) { got[id] = text })
		}
		if !maps.Equal(got, want) || s.Next != next || d.snapshot != nil {
			t.Fatalf("the snapshot has %d names below %d, want %d below %d", len(got), s.Next, len(want), next)
		}
	}
}
