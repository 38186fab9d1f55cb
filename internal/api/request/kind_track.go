package request

import (
	"math"
	"slices"
)

// Track lists every report of some objects.
const Track Kind = "track"

var trackKind = Descriptor{
	Command: Command{
		Kind:    Track,
		Summary: "List an object's reports in order",
		Details: "Speed is in metres a second, unless told, and heading in degrees clockwise from north; each is empty where the report did not give it.",
		Params: slices.Concat(
			[]Param{idParam.required().saying("the object; repeat for several"), collectionParam, tagParam, whereParam},
			[]Param{boxParam, circleParam, polygonParam, zoneNameParam, longEdgesParam},
			[]Param{everyParam}, steps, output),
		Examples: `  mmgrid track ships.csv --id 367000140
  mmgrid track ships.csv --id 367000140 --interpolate 30m --every 1m
  mmgrid track ships.csv --id 367000140 --from "2020-06-30 00:10" --format geojson`,
	},
	history: true,
	check:   checkResampling,
	run: func(a *answer) error {
		if a.Every > 0 {
			return a.resampled()
		}
		return a.reports(true)
	},
	columns: func(r *Request) []Column {
		return []Column{idColumn, timeColumn, lonColumn, latColumn, r.inSpeedUnit(speedColumn), headingColumn}
	},
	order:       byIDThenTime,
	Geometry:    TrackGeometry,
	PlotsTracks: true,
	Caption: func(r *Request, s Subject) Caption {
		if r.Interpolate != nil {
			return Caption{s.Rows("position") + " of " + s.Objects, "last position"}
		}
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

// ShowsSpeed reports whether the answer to r has a column of speeds.
func (r *Request) ShowsSpeed() bool {
	return slices.Contains(r.Select, speedName) || slices.ContainsFunc(r.Columns(), func(c Column) bool { return c.Name == speedName })
}

// inSpeedUnit converts a column of speeds to the request's unit. Two decimals are finer than speeds are stored.
func (r *Request) inSpeedUnit(c Column) Column {
	if unit, stored := r.SpeedUnit, c.Of; unit != 0 && unit != 1 {
		c.Of = func(row *Row) Cell {
			cell := stored(row)
			cell.Number = math.Round(cell.Number/unit*100) / 100
			return cell
		}
	}
	return c
}
