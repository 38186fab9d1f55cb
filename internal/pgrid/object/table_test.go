package object

import (
	"testing"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestARecordIsOneCacheLine(t *testing.T) {
	if size := unsafe.Sizeof(Record{}); size != 64 {
		t.Errorf("a record has %d bytes", size)
	}
}

func TestATableIsAMapThatGrowsInSmallSteps(t *testing.T) {
	table, want := NewTable(-1), map[geo.ID]uint32{}
	defer table.Free()
	random, growths := seeded.Rand(1, 1), 0
	for i := range 100_000 {
		id := geo.ID(random.IntN(10+i/4)) << 32
		r := table.Find(id)
		if n, has := want[id]; has != r.Is(id) || has && n != r.Number {
			t.Fatalf("step %d: found %+v, want %d, %v", i, r, n, has)
		}
		if r.Record == nil {
			want[id] = table.Add(id).Number
		} else if random.IntN(2) == 0 {
			table.Drop(r)
			table.Reuse(r.Number)
			delete(want, id)
		}
		copied := table.copied
		if old := table.Grow(); old != nil {
			old.Free()
			growths++
		} else if table.copied > copied+growthRate {
			t.Fatalf("step %d copied %d records", i, table.copied-copied)
		}
	}
	if growths < 3 || int(table.Len()) > len(want)*11/10 {
		t.Errorf("%d growths, and %d records for %d objects", growths, table.Len(), len(want))
	}
}
