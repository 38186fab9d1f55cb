package nested

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func TestAVisitEndsWithItsRunOrItsObject(t *testing.T) {
	var zones []geo.Ring
	for z := range 80 { // enough for three levels
		x := float64(2 * z)
		zones = append(zones, geo.Ring{{X: x}, {X: x + 1}, {X: x, Y: 1}, {X: x}})
	}
	inside, edge, corner, outside := geo.Point{X: 10.2, Y: 0.2}, geo.Point{X: 10.5, Y: 0.5}, geo.Point{X: 10, Y: 1}, geo.Point{X: 10.6, Y: 0.5}
	var rows []fixed.Row
	for i, p := range []geo.Point{inside, edge, outside, corner, inside} {
		rows = append(rows, index.Row(&geo.Report{ID: geo.ID(i / 4), Time: geo.Time(i), Point: p}))
	}
	var got []Visit
	Visits(rows, zones, func(v Visit) { got = append(got, v) })
	if want := []Visit{{0, 5, 0, 1}, {0, 5, 3, 3}, {1, 5, 4, 4}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
