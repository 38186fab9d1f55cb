package engine_test

import (
	"context"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func TestACrossTellsWhenAndWhereTheStepCameIn(t *testing.T) {
	const year = 365 * 86_400_000
	for name, c := range map[string]struct {
		west, east float64
		reports    []geo.Report
		time       geo.Time
		x          float64
	}{
		"eastwards":        {1, 2, []geo.Report{report(1, 0, 0, 0), report(1, 4000, 4, 0)}, 1000, 1},
		"westwards":        {1, 2, []geo.Report{report(1, 0, 9, 0), report(1, 10, 4, 0), report(1, 4010, 0, 0)}, 2010, 2},
		"the antimeridian": {-179, -178, []geo.Report{report(1, 0, 178, 0), report(1, 5000, -177, 0)}, 3000, -179},
		"in no time":       {1, 2, []geo.Report{report(1, 0, 0, 0), report(1, 50, 0, 0), report(1, 50, 4, 0)}, 50, 1},
		"over years":       {1, 2, []geo.Report{report(1, 0, 0, 0), report(1, 40*year, 4, 0)}, 10 * year, 1},
	} {
		e := open(t, engine.Options{})
		check(t, e.SetFences(engine.Fence{Name: "strait", Region: geo.Box{Min: geo.Point{X: c.west, Y: -1}, Max: geo.Point{X: c.east, Y: 1}}}))
		sub, err := e.Subscribe(engine.SubscribeOptions{})
		check(t, err)
		check(t, e.UpdateBatch(c.reports))
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		for event, err := range sub.Events(ended) {
			if check(t, err); event.Kind != engine.Cross || event.CrossTime != c.time || event.CrossPoint != (geo.Point{X: c.x}) {
				t.Errorf("%s: got %+v, want a cross at %d and %v", name, event, c.time, c.x)
			}
			break
		}
	}
}
