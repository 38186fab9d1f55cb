package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/engine"
)

// Stays is stay-point detection.
const Stays Kind = "stays"

var staysKind = Descriptor{
	Command: Command{
		Kind:    Stays,
		Summary: "List where objects stood still",
		Details: "A stay is a run of one object's consecutive reports that keep within a distance of the first for at least a duration. By ID, then time.",
		Params: slices.Concat([]Param{
			distanceParam.byDefault("100m").saying("how far an object may stray, in m, km, mi or nmi"),
			minDwellParam.byDefault("10m").saying("only stays that last at least this long"),
		}, where, steps, output),
		Examples: `  mmgrid stays ships.csv --distance 50m --min-dwell 20m`,
	},
	history:  true,
	run:      (*answer).stays,
	columns:  always(idColumn, firstColumn, lastColumn, lonColumn, latColumn, reportsColumn),
	order:    byIDThenTime,
	Geometry: PointGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("stay") + " by " + s.Objects, "stay"}
	},
}

func (a *answer) stays() error {
	return emitSorted(a, a.view.Stays(a.Distance, a.MinDwell), func(s engine.Stay) (Row, error) {
		return Row{ID: a.Engine.Name(s.ID), Time: s.First, Last: s.Last, Point: s.Point, Count: int64(s.Reports)}, nil
	})
}
