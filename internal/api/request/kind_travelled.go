package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/engine"
)

// Travelled gives the length of each object's track.
const Travelled Kind = "travelled"

var travelledKind = Descriptor{
	Command: Command{
		Kind:     Travelled,
		Summary:  "Say how far each object went",
		Details:  "The sum of the distances from each of an object's reports to the next. By ID.",
		Params:   slices.Concat(where, steps, []Param{placelessFormatParam}),
		Examples: `  mmgrid travelled ships.csv --from -1h`,
	},
	history:     true,
	run:         (*answer).travelled,
	columns:     always(idColumn, distanceColumn, firstColumn, lastColumn, reportsColumn),
	order:       byIDThenTime,
	PlotsTracks: true,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{"The journeys of " + s.Objects, "last report"}
	},
}

func (a *answer) travelled() error {
	return emitSorted(a, a.view.Travelled(), func(t engine.Travel) (Row, error) {
		return Row{ID: a.Engine.Name(t.ID), Time: t.First, Last: t.Last, Distance: t.Distance, Count: int64(t.Reports)}, nil
	})
}
