package trackio

import (
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// A family is a known publisher's kind of file, recognised by its columns. It gives the
// defaults, such as units, that the rows leave open.
type family struct {
	name          string
	columns       string // normalized names that all have to be there; | separates alternatives
	speedUnit     speedUnit
	timeFormat    stamp.Format
	pointOrder    pointOrder
	isAIS         bool
	isAircraft    bool
	isLocalTime   bool
	marksOutliers bool
}

// families is searched in order.
var families = []family{
	{name: "AIS (Danish Maritime Authority)", columns: "mmsi typeofmobile", speedUnit: knots, isAIS: true, timeFormat: stamp.DayFirst},
	{name: "AIS (NOAA)", columns: "mmsi basedatetime", speedUnit: knots, isAIS: true},
	{name: "AIS", columns: "mmsi|sourcemmsi|ssvid|imo|shipid|vesselid|shipname|vesselname", speedUnit: knots, isAIS: true},
	{name: "AIS", columns: "sog|speedoverground cog|courseoverground", speedUnit: knots, isAIS: true},
	{name: "ADS-B (OpenSky)", columns: "icao24 velocity", speedUnit: metresPerSecond, isAircraft: true},
	{name: "ADS-B (Flightradar24)", columns: "callsign position utc", speedUnit: knots, isAircraft: true, pointOrder: latFirst},
	{name: "ADS-B", columns: "icao24|icao|hex|hexident|squawk", speedUnit: knots, isAircraft: true},
	{name: "ADS-B", columns: "callsign|flight|flightid altitude|alt", speedUnit: knots, isAircraft: true},
	{name: "Movebank", columns: "locationlong locationlat", speedUnit: metresPerSecond, marksOutliers: true},
	{name: "GPS logger (Columbus)", columns: "latitudens tag", speedUnit: kilometresPerHour, timeFormat: stamp.ShortDigits},
	{name: "GPS logger (Haicom)", columns: "index rcr altitude course", speedUnit: kilometresPerHour, timeFormat: stamp.YearFirst},
	{name: "GPS logger (GPSLogger)", columns: "accuracy bearing provider", speedUnit: metresPerSecond},
	{name: "GPS logger", columns: "index rcr", speedUnit: kilometresPerHour},
	{name: "GPS logger (OwnTracks)", columns: "tst vel", speedUnit: kilometresPerHour},
	{name: "BusTime", columns: "vid tmstmp", speedUnit: milesPerHour, isLocalTime: true},
	{name: "Rio de Janeiro buses", columns: "ordem velocidade", speedUnit: kilometresPerHour},
}

// exportFamily is that of the files that [Export] writes.
var exportFamily = family{name: "mmgrid export", speedUnit: metresPerSecond}

// isExport reports whether a header starts as an export's. Attributes may follow.
func isExport(header []string) bool {
	names := strings.Join(slices.DeleteFunc(slices.Clone(header), func(name string) bool { return name == "geometry" }), ",") + ","
	return slices.ContainsFunc([]string{earthHeader, planeHeader, earthFeature, planeFeature}, func(start string) bool {
		return strings.HasPrefix(names, strings.TrimPrefix(start, "type,geometry,")+",")
	})
}

func familyOf(labels []label) family {
	for _, f := range families {
		lacks := func(names string) bool {
			alternatives := strings.Split(names, "|")
			return !slices.ContainsFunc(labels, func(l label) bool { return l.is(alternatives...) })
		}
		if !slices.ContainsFunc(strings.Fields(f.columns), lacks) {
			return f
		}
	}
	return family{}
}
