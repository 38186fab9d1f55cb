package request

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Nearest is the k-nearest-neighbour query.
const Nearest Kind = "nearest"

var nearestKind = Descriptor{
	Command: Command{
		Kind:    Nearest,
		Summary: "List the objects nearest to a point",
		Details: "Nearest first, ties by ID. Over an interval each object counts by its closest approach.",
		Params:  slices.Concat([]Param{pointParam.required(), kParam.byDefault("10")}, where, anyTime, output),
		Examples: `  mmgrid nearest ships.csv --point -74.02,40.69 -k 5
  mmgrid nearest ships.csv --point -74.02,40.69 --tag-column kind --tag tug --predict +2m`,
	},
	check: func(r *Request) error {
		if r.Point == nil {
			return invalid("nearest needs --point")
		}
		return nil
	},
	run:     (*answer).nearest,
	columns: always(idColumn, distanceColumn, timeColumn, lonColumn, latColumn),
	order: func(a, b *Row) int {
		if a.Distance != b.Distance {
			return cmp.Compare(a.Distance, b.Distance)
		}
		return byIDThenTime(a, b)
	},
	Geometry: PointGeometry,
	Caption: func(r *Request, s Subject) Caption {
		return Caption{"The nearest " + strings.TrimPrefix(s.Objects, "1 "), approachLegend(r)}
	},
}

// nearest answers with the engine's neighbours, which have no time, so it looks
// up when each was where it was found.
func (a *answer) nearest() error {
	space, err := fixed.NewSpace(a.Space())
	if err != nil {
		return err
	}
	neighbors, err := a.view.Nearest(nil, *a.Point, a.K)
	if err != nil {
		return err
	}
	if err := a.allow(len(neighbors)); err != nil {
		return err
	}
	rows := make([]Row, 0, len(neighbors))
	for _, neighbor := range neighbors {
		report, found, err := a.reportOf(neighbor, space)
		if err != nil {
			return err
		}
		if !found {
			continue // a writer has since taken it out of the view
		}
		if report.Point != neighbor.Point {
			// A writer has since moved it, and a row never mixes two reports.
			neighbor.Distance = space.Distance(*a.Point, report.Point)
		}
		row := reportRow(a.Engine.Name(neighbor.ID), report)
		row.Distance = neighbor.Distance
		rows = append(rows, row)
	}
	return a.emitInOrder(rows)
}

// reportOf returns the first report of the view that has a neighbour's position.
func (a *answer) reportOf(neighbor engine.Neighbor, space *fixed.Space) (geo.Report, bool, error) {
	view := a.view.Of(neighbor.ID)
	switch {
	case a.IsHistory():
		return first(view.In(geo.Box{Min: neighbor.Point, Max: neighbor.Point}))
	case a.Predict == nil || a.To == nil:
		return first(view)
	}
	// A predicted path moves on by whole milliseconds and passes its own points
	// only to within their rounding, so it is caught in a widening circle.
	const widenings = 16
	spot := geo.Circle{Center: neighbor.Point, Radius: space.StepLength()}
	for range widenings {
		report, found, err := first(view.In(spot))
		if found || err != nil {
			if spot.Radius < 1e4*space.StepLength() {
				report.Point = neighbor.Point
			}
			return report, found, err
		}
		spot.Radius *= 4
	}
	return first(view)
}
