package request

import (
	"iter"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func (a *answer) visits() error {
	zones, err := a.Zones()
	if err != nil {
		return err
	}
	regions := make([]geo.Region, len(zones))
	for i, zone := range zones {
		regions[i] = zone.Region
	}
	return emitSorted(a, a.view.Visits(regions, a.MinDwell), func(v engine.Visit) (Row, error) {
		row := Row{
			ID: a.Engine.Name(v.ID), Zone: zones[v.Zone].Name,
			Time: v.First, Last: v.Last, Entered: v.Entered, Left: v.Left,
		}
		if !a.Locate {
			return row, nil
		}
		report, found, err := first(a.Engine.During(v.First, v.First).Of(v.ID).In(regions[v.Zone]).Context(a.ctx))
		row.Point, row.Located = report.Point, found
		return row, err
	})
}

func (a *answer) stays() error {
	return emitSorted(a, a.view.Stays(a.Distance, a.MinDwell), func(s engine.Stay) (Row, error) {
		return Row{ID: a.Engine.Name(s.ID), Time: s.First, Last: s.Last, Point: s.Point, Count: int64(s.Reports)}, nil
	})
}

func (a *answer) travelled() error {
	return emitSorted(a, a.view.Travelled(), func(t engine.Travel) (Row, error) {
		return Row{ID: a.Engine.Name(t.ID), Time: t.First, Last: t.Last, Distance: t.Distance, Count: int64(t.Reports)}, nil
	})
}

// emitSorted emits a row for each of the results, which come in order only
// within each object.
func emitSorted[T any](a *answer, results iter.Seq2[T, error], rowOf func(T) (Row, error)) error {
	var rows []Row
	for result, err := range results {
		if err != nil {
			return err
		}
		row, err := rowOf(result)
		if err != nil {
			return err
		}
		rows = append(rows, row)
		if err := a.allow(len(rows)); err != nil {
			return err
		}
	}
	return a.emitInOrder(rows)
}
