package request

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// Flows is the origin-destination matrix of trips.
const Flows Kind = "flows"

var flowsKind = Descriptor{
	Command: Command{
		Kind:    Flows,
		Summary: "Count the trips from each zone to each",
		Details: "A trip, as trips has it, counts from the zone of its first report to the zone of its last, which may be the same. " +
			"One with an end in no zone is left out. The zones are the features of the GeoJSON. By origin, then destination.",
		Params:   slices.Concat(tripParams, where, steps, output),
		Examples: `  mmgrid flows ships.csv --polygon zones.geojson --min-dwell 10m --plot flows.png`,
	},
	history: true,
	zones:   true,
	check: func(r *Request) error {
		if !r.hasRegion() {
			return invalid("flows needs zones: --polygon")
		}
		return checkTrips(r)
	},
	run: (*answer).flows,
	columns: always(
		Column{"from", TextCell, "the zone in which the trips start", zoneColumn.Of},
		Column{"to", TextCell, "the zone in which they end", func(r *Row) Cell { return Cell{Text: r.OtherZone} }},
		Column{"trips", CountCell, "how many", countColumn.Of},
	),
	order: func(a, b *Row) int {
		return cmp.Or(CompareNames(a.Zone, b.Zone), CompareNames(a.OtherZone, b.OtherZone))
	},
	combine:  addCounts,
	Geometry: ArrowGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("flow") + " between zones", "trips"}
	},
}

func (a *answer) flows() error {
	zones, err := a.distinctZones()
	if err != nil {
		return err
	}
	regions, middles := make([]geo.Region, len(zones)), make([]geo.Point, len(zones))
	for i, zone := range zones {
		regions[i], middles[i] = zone.Region, middleOf(zone.Region, a.Space().IsPlane())
	}
	// The zones are in order of name, so the flows are too.
	return each(a.view.Flows(regions, a.tripOptions()), func(f engine.Flow) error {
		return a.emit(Row{
			Zone: zones[f.From].Name, OtherZone: zones[f.To].Name, Count: int64(f.Trips),
			Point: middles[f.From], OtherPoint: middles[f.To],
		})
	})
}

// middleOf returns where a zone's arrows meet: of a polygon, the centroid of its largest part.
func middleOf(region geo.Region, plane bool) (middle geo.Point) {
	switch r := region.(type) {
	case geo.Circle:
		return r.Center
	case geo.Box:
		if r.Min.X > r.Max.X {
			r.Max.X += 360
		}
		middle = geo.Point{X: (r.Min.X + r.Max.X) / 2, Y: (r.Min.Y + r.Max.Y) / 2}
	case geo.Polygon:
		largest := -1.0
		for _, part := range r {
			if centre, area := centroid(part.Outline, plane); area > largest {
				middle, largest = centre, area
			}
		}
	}
	if !plane {
		middle = geo.Point{X: math.Round(math.Remainder(middle.X, 360)*1e7) / 1e7, Y: math.Round(min(max(middle.Y, -90), 90)*1e7) / 1e7}
	}
	return middle
}

// centroid is the shoelace formula. On Earth an edge goes the short way round, unless it spans a whole turn.
func centroid(ring geo.Ring, plane bool) (centre geo.Point, area float64) {
	if len(ring) == 0 {
		return centre, 0
	}
	var from geo.Point // as to, an offset from the first vertex
	for i := 1; i < len(ring); i++ {
		east := ring[i].X - ring[i-1].X
		if !plane && math.Abs(east) < 360 {
			east = math.Remainder(east, 360)
		}
		to := geo.Point{X: from.X + east, Y: ring[i].Y - ring[0].Y}
		twice := from.X*to.Y - to.X*from.Y
		centre.X, centre.Y, area = centre.X+(from.X+to.X)*twice, centre.Y+(from.Y+to.Y)*twice, area+twice/2
		from = to
	}
	if area == 0 {
		return ring[0], 0
	}
	return geo.Point{X: ring[0].X + centre.X/(6*area), Y: ring[0].Y + centre.Y/(6*area)}, math.Abs(area)
}
