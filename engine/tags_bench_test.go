package engine_test

import (
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func BenchmarkNearestWithTagsThatNeverMeet(b *testing.B) {
	e, reports := open(b, engine.Options{NoHistory: true}), fleet(100_000, 0)
	check(b, e.UpdateBatch(reports))
	for i, r := range reports {
		check(b, e.Tag(r.ID, []string{"even", "odd"}[i%2]))
	}
	for view := e.Now().Tagged("even", "odd"); b.Loop(); {
		if near, err := view.Nearest(nil, geo.Point{}, 5); err != nil || len(near) > 0 {
			b.Fatal(near, err)
		}
	}
}
