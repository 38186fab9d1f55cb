package request

import (
	"slices"
	"strings"
)

// Within is the range query.
const Within Kind = "within"

var withinKind = Descriptor{
	Command: Command{
		Kind:    Within,
		Summary: "List the objects in a region",
		Details: "One row an object, by ID: its newest report, its report at a past time, its predicted position, or its first matching report of an interval.",
		Params:  slices.Concat([]Param{countParam, byParam, allParam}, where, anyTime, output),
		Examples: `  mmgrid within ships.csv --box -74.05,40.68,-74,40.72
  mmgrid within ships.csv --circle -74.02,40.69,2km --at 2020-06-30T00:30:00Z --max-age 10m
  mmgrid within ships.csv --polygon zones.geojson --from -20m --count
  mmgrid within ships.csv --polygon zones.geojson --from -1h --count --by zone
  mmgrid within ships.csv --circle -74.02,40.69,500m --predict now --to +10m --plot soon.png`,
	},
	check:    checkGroups,
	run:      func(a *answer) error { return a.reports(a.All && a.IsHistory()) },
	columns:  always(idColumn, timeColumn, lonColumn, latColumn),
	order:    byIDThenTime,
	Geometry: PointGeometry,
	Caption:  withinCaption,
}

var (
	countParam = switchParam("count", "give only how many match", func(r *Request) *bool { return &r.Count })
	allParam   = switchParam("all", "every matching report, not just each object's first",
		func(r *Request) *bool { return &r.All })
)

func withinCaption(r *Request, s Subject) Caption {
	title := strings.ToUpper(s.Objects[:1]) + s.Objects[1:]
	if r.hasRegion() {
		title += " in the region"
	}
	switch {
	case r.IsHistory() && r.All:
		return Caption{title, "matching report"}
	case r.IsHistory():
		return Caption{title, "first matching report"}
	}
	return Caption{title, positionLegend(r)}
}
