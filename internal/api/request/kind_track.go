package request

import (
	"slices"
)

// Track lists every report of some objects.
const Track Kind = "track"

var trackKind = Descriptor{
	Command: Command{
		Kind:    Track,
		Summary: "List an object's reports in order",
		Details: "Speed is in metres a second and heading in degrees clockwise from north; each is empty where the report did not give it.",
		Params: slices.Concat(
			[]Param{idParam.required().saying("the object; repeat for several"), boxParam, circleParam, polygonParam, zoneNameParam, tagParam},
			interval, output),
		Examples: `  mmgrid track ships.csv --id 367000140
  mmgrid track ships.csv --id 367000140 --from "2020-06-30 00:10" --format geojson`,
	},
	history:     true,
	run:         func(a *answer) error { return a.reports(true) },
	columns:     always(idColumn, timeColumn, lonColumn, latColumn, speedColumn, headingColumn),
	order:       byIDThenTime,
	Geometry:    TrackGeometry,
	PlotsTracks: true,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("report") + " of " + s.Objects, "last report"}
	},
}

var (
	speedColumn = Column{"speed", NumberCell, "metres a second, if known", func(r *Row) Cell {
		return Cell{Number: r.Velocity.Speed, Unknown: !r.Velocity.HasSpeed}
	}}
	headingColumn = Column{"heading", NumberCell, "degrees clockwise from north, if known", func(r *Row) Cell {
		return Cell{Number: r.Velocity.Heading, Unknown: !r.Velocity.HasHeading}
	}}
)
