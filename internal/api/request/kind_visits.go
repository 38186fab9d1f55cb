package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// Visits lists the runs of reports that lie inside zones.
const Visits Kind = "visits"

var visitsKind = Descriptor{
	Command: Command{
		Kind:    Visits,
		Summary: "List who was in which zone, and when",
		Details: "A visit is a longest run of one object's consecutive reports inside a zone, or with interpolation lasts from the instant of entering to that of leaving. " +
			"The zone is the box or circle, or each feature of the GeoJSON. By ID, then time.",
		Params: slices.Concat([]Param{minDwellParam}, where, steps, output),
		Examples: `  mmgrid visits ships.csv --circle -74.02,40.69,1km --min-dwell 15m
  mmgrid visits ships.csv --polygon zones.geojson --zone-name name`,
	},
	history: true,
	zones:   true,
	check: func(r *Request) error {
		if !r.hasRegion() {
			return invalid("visits needs a zone: --box, --circle or --polygon")
		}
		return nil
	},
	run:         (*answer).visits,
	columns:     always(idColumn, zoneColumn, firstColumn, lastColumn, enteredColumn, leftColumn),
	order:       byIDThenTime,
	Geometry:    PointGeometry,
	NeedsLocate: true,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("visit") + " by " + s.Objects, "start of a visit"}
	},
}

var (
	zoneColumn    = Column{"zone", TextCell, "the zone's name", func(r *Row) Cell { return Cell{Text: r.Zone} }}
	enteredColumn = Column{"entered", BoolCell, "a report of the interval comes before the visit", func(r *Row) Cell { return Cell{Bool: r.Entered} }}
	leftColumn    = Column{"left", BoolCell, "a report of the interval comes after the visit", func(r *Row) Cell { return Cell{Bool: r.Left} }}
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
		start := a.Engine.During(v.First, v.First).In(regions[v.Zone])
		if a.Interpolate != nil { // a whole millisecond may be just outside the zone
			start = a.Engine.During(v.First, v.First).Interpolated(*a.Interpolate)
		}
		report, found, err := first(start.Of(v.ID).Context(a.ctx))
		row.Point, row.Located = report.Point, found
		return row, err
	})
}
