package workload

import (
	"testing"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func TestZonesAreClosedAndOfTheStatedSize(t *testing.T) {
	const zones = 1000
	f, vertices := Must(Texas()), 0
	for i := range zones {
		ring := f.Zone(i)
		if vertices += len(ring) - 1; len(ring) < 9 || len(ring) > 513 || ring[0] != ring[len(ring)-1] {
			t.Fatalf("zone %d is %v", i, ring)
		}
		for _, p := range ring {
			if d := fixed.Earth.Distance(p, f.Point(i)); d < 50 || d > 1001 {
				t.Fatalf("zone %d has a vertex %v m from its middle", i, d)
			}
		}
	}
	if mean := vertices / zones; mean < 105 || mean > 135 {
		t.Errorf("a zone has %d vertices on average", mean)
	}
}
