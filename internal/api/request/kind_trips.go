package request

import (
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
)

// Trips cuts tracks at silences and stays.
const Trips Kind = "trips"

var tripsKind = Descriptor{
	Command: Command{
		Kind:    Trips,
		Summary: "Cut each object's track into trips",
		Details: "A trip is a run of two or more consecutive reports. A silence longer than the gap, or a removal, ends it. " +
			"Given a least dwell so does a stay: one trip ends at its first report, and the next starts at its last. By ID, then time.",
		Params: slices.Concat(tripParams, where, steps, output),
		Examples: `  mmgrid trips ships.csv --gap 20m
  mmgrid trips ships.csv --distance 100m --min-dwell 10m --format geojson`,
	},
	history:  true,
	check:    checkTrips,
	run:      (*answer).trips,
	columns:  always(idColumn, firstColumn, lastColumn, distanceColumn, reportsColumn),
	order:    byIDThenTime,
	Geometry: LineGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("trip") + " by " + s.Objects, "end of a trip"}
	},
}

// usualStray is how far an object may stray in a stay that ends a trip, unless told.
const usualStray = 100

// tripParams has the distance after the dwell, whose default for it it replaces.
var tripParams = []Param{
	{
		Name: gapParam.Name, Value: "DURATION", Example: "20m",
		Help: "a longer silence ends a trip (default 15m, or that of the interpolation)",
		set: func(p *parser, s string) error {
			if err := gapParam.set(p, s); err != nil || *p.Gap > 0 {
				return err
			}
			return errors.New("with no gap allowed there is no trip; want a duration such as 15m")
		},
	},
	{
		Name: minDwellParam.Name, Value: "DURATION", Example: "10m",
		Help: "a stay of at least this long ends a trip",
		set:  func(p *parser, s string) error { p.Distance = usualStray; return minDwellParam.set(p, s) },
	},
	distanceParam.saying("how far an object may stray in a stay, in m, km, mi or nmi (default 100m)"),
}

func checkTrips(r *Request) error {
	if r.Distance > 0 && r.MinDwell == 0 {
		return invalid("a stay that ends a trip needs a --min-dwell above 0, such as 10m")
	}
	return nil
}

func (r *Request) tripOptions() engine.TripOptions {
	o := engine.TripOptions{Distance: r.Distance, MinDwell: r.MinDwell}
	if r.Gap != nil {
		o.Gap = *r.Gap
	}
	return o
}

func (a *answer) trips() error {
	options, points := a.tripOptions(), 0
	options.Lines = a.Locate
	return emitSorted(a, a.view.Trips(options), func(t engine.Trip) (Row, error) {
		row := Row{ID: a.Engine.Name(t.ID), Time: t.First, Last: t.Last, Distance: t.Distance, Count: int64(t.Reports), Point: t.To, Line: t.Line}
		points += len(t.Line)
		return row, a.allow(points / pointsPerRow)
	})
}

// pointsPerRow is how many points of a line take the memory of a row, and so count as one.
const pointsPerRow = 16
