package deadline

import (
	"maps"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestQueueAgreesWithAMapAndLeavesSnapshotsAlone(t *testing.T) {
	var q Queue
	rng, want := seeded.Rand(1, 2), map[geo.ID]geo.Time{}
	var snapshot, wantSnapshot map[geo.ID]geo.Time
	for now := range geo.Time(5000) {
		id, at := geo.ID(rng.IntN(200)), now+geo.Time(rng.IntN(900))
		if want[id] = at; rng.IntN(4) == 0 || now%1000 > 700 {
			at = Never
			delete(want, id)
		}
		q.Set(id, at)
		for q.Next() <= now {
			for _, id := range q.TakeDue(nil, now, 3) {
				if at, ok := want[id]; !ok || at != now {
					t.Fatalf("object %d came at %d, and was due at %d", id, now, at)
				}
				delete(want, id)
			}
		}
		if !maps.Equal(q.deadlines, want) || !maps.Equal(snapshot, wantSnapshot) || q.Memory() > 4*entryBytes*int64(len(want)) {
			t.Fatalf("at %d it has %v in %d bytes, want %v", now, q.deadlines, q.Memory(), want)
		}
		for id, at := range want {
			if at <= now {
				t.Fatalf("object %d is overdue at %d", id, now)
			}
		}
		if now%97 == 0 {
			snapshot, wantSnapshot = q.Snapshot(), maps.Clone(want)
		}
	}
}
