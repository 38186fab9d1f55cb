package request

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/private"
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

func (a *answer) nearest() error {
	neighbors, err := private.Nearest(a.view, *a.Point, a.K)
	if err != nil {
		return err
	}
	if err := a.allow(len(neighbors)); err != nil {
		return err
	}
	rows := make([]Row, len(neighbors))
	for i, n := range neighbors {
		rows[i] = Row{ID: a.Engine.Name(n.ID), Time: n.Time, Point: n.Point, Distance: n.Distance}
	}
	return a.emitInOrder(rows)
}
