package uncertain

import (
	"errors"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A countedArea counts the cells that it is asked about.
type countedArea struct {
	query.Area
	cells int
}

func (a *countedArea) Relate(r fixed.Rect) query.Relation {
	a.cells++
	return a.Area.Relate(r)
}

func TestAMeterStopsWithinOneDisc(t *testing.T) {
	half, err := shape.Prepare(fixed.Earth, geo.Box{Min: geo.Point{Y: -1}, Max: geo.Point{X: 1, Y: 1}})
	if err != nil {
		t.Fatal(err)
	}
	const stopAt = 500
	area := countedArea{Area: half}
	m := Meter{Space: fixed.Earth, Stopped: func() bool { return area.cells >= stopAt }}
	if _, err := m.Within(geo.Circle{Radius: 1000}, &area); !errors.Is(err, query.ErrStopped) || area.cells > stopAt+4*pollEvery {
		t.Errorf("got %v after %d cells", err, area.cells)
	}
}
