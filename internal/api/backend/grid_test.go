package backend

import (
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestAPositionAtTheEdgeIsInAnEdgeCell(t *testing.T) {
	for _, c := range []struct {
		west, east, x float64
		want          int
	}{{1.00000004, 2, 1, 0}, {1, 2, 2, 3}, {170, 180, -180, 3}, {170, -170, -170, 3}, {-180, 180, -180, 0}, {5, 5, 5, 0}} {
		grid := Grid{geo.Box{Min: geo.Point{X: c.west}, Max: geo.Point{X: c.east}}, 4, 1}
		if got := grid.cellOf(geo.Point{X: c.x}); got != c.want {
			t.Errorf("%+v: got cell %d", c, got)
		}
	}
}
