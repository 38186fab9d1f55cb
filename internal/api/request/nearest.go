package request

import (
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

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
