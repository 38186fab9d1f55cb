package dialect

import (
	"regexp"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// all is searched in order.
var all = []*Dialect{
	{Name: "AIS (Danish Maritime Authority)", Columns: "mmsi typeofmobile", SpeedUnit: vocab.Knots, IsAIS: true, TimeFormat: stamp.DayFirst},
	{Name: "AIS (NOAA)", Columns: "mmsi basedatetime", SpeedUnit: vocab.Knots, IsAIS: true},
	{Name: "AIS", Columns: "mmsi|sourcemmsi|ssvid|imo|shipid|vesselid|shipname|vesselname", SpeedUnit: vocab.Knots, IsAIS: true},
	{Name: "AIS", Columns: "sog|speedoverground cog|courseoverground", SpeedUnit: vocab.Knots, IsAIS: true},
	{Name: "ADS-B (OpenSky)", Columns: "icao24 velocity", Time: "lastposupdate", SpeedUnit: vocab.MetresPerSecond, IsAircraft: true},
	{Name: "ADS-B (OpenSky)", Columns: "icao24 lastposupdate|lastposition", Time: "lastposupdate lastposition", SpeedUnit: vocab.Knots, IsAircraft: true},
	{Name: "ADS-B (Flightradar24)", Columns: "callsign position utc", SpeedUnit: vocab.Knots, IsAircraft: true, PointOrder: scalar.LatFirst},
	{Name: "ADS-B", Columns: "icao24|icao|hex|hexident|squawk", SpeedUnit: vocab.Knots, IsAircraft: true},
	{Name: "ADS-B", Columns: "callsign|flight|flightid altitude|alt", SpeedUnit: vocab.Knots, IsAircraft: true},
	{Name: "Movebank", Columns: "locationlong locationlat", SpeedUnit: vocab.MetresPerSecond, MarksOutliers: true, IsUTC: true},
	{Name: "GPS logger (Columbus)", Columns: "latitudens tag", SpeedUnit: vocab.KilometresPerHour, TimeFormat: stamp.ShortDigits},
	{Name: "GPS logger (Haicom)", Columns: "index rcr altitude course", SpeedUnit: vocab.KilometresPerHour, TimeFormat: stamp.YearFirst},
	{Name: "GPS logger (GPSLogger)", Columns: "accuracy bearing provider", SpeedUnit: vocab.MetresPerSecond},
	{Name: "GPS logger", Columns: "index rcr", SpeedUnit: vocab.KilometresPerHour},
	{Name: "GPS logger (OwnTracks)", Columns: "tst vel", SpeedUnit: vocab.KilometresPerHour},
	{Name: "BusTime", Columns: "vid tmstmp", SpeedUnit: vocab.MilesPerHour, IsLocalTime: true},
	{Name: "Rio de Janeiro buses", Columns: "ordem velocidade", SpeedUnit: vocab.KilometresPerHour},
	{Name: "Traccar", Columns: "deviceid fixtime devicetime|servertime|protocol", SpeedUnit: vocab.Knots},
	{Name: "FIT records", Columns: "positionlat positionlong", SpeedUnit: vocab.MetresPerSecond, PerDegree: (1 << 31) / 180.0},
	{Name: "Meshtastic", Columns: "latitudei longitudei", PerDegree: 1e7},

	// Published without a header.
	{
		Name:   "an OziExplorer or GeoLife track",
		Row:    regexp.MustCompile(`^-?\d+(?:\.\d+)?(,) *-?\d+(?:\.\d+)?, *[01], *-?[\d.]+, *\d{5}(?:\.\d+)?, *\d+-\w+-\d+, *\d+:\d\d:\d\d`),
		Header: "lat,lon,break,altitude,days,date,time",
	},
	{
		Name: "AIS from the Danish Maritime Authority",
		Row:  regexp.MustCompile(`^\d\d/\d\d/\d{4} [\d:]{8}([;,])(?:Class [AB]|Base Station|AtoN|SAR Airborne|Undefined)[;,]\d+[;,]`),
		Header: "Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,Ship type," +
			"Cargo type,Width,Length,Type of position fixing device,Draught,Destination,ETA,Data source type,A,B,C,D",
	},
	{
		Name: "ADS-B in the BaseStation format",
		Row:  regexp.MustCompile(`^MSG(,)\d,\d*,\d*,~?[[:xdigit:]]{6},\d*,\d{4}/\d\d/\d\d,`),
		Header: "message,kind,session,number,hex,leg,date,time,logged on,logged at,callsign,altitude,ground speed,track,lat,lon," +
			"vertical rate,squawk,alert,emergency,spi,on ground",
	},
	{
		Name:   "San Francisco cabs",
		Row:    regexp.MustCompile(`^3\d\.\d+( )-12\d\.\d+ [01] 12\d{8}$`),
		Header: "lat,lon,occupied,time",
	},
	{
		Name:       "Rome taxis",
		Row:        regexp.MustCompile(`^\d+(;)2014-[\d-]+ [\d:.]+\+0[12];POINT ?\(4[0-3]\.\d+ 1[1-3]\.\d+\)`),
		Header:     "taxi,time,position",
		PointOrder: scalar.LatFirst,
	},
	{
		Name:   "Dublin buses",
		Row:    regexp.MustCompile(`^13\d{14}(,)[^,]*,[01],[^,]*,201[23]-\d\d-\d\d,\d+,\w\w,[01],-6\.\d+,53\.\d+,`),
		Header: "timestamp,line,inbound,pattern,time frame,journey,operator,congestion,lon,lat,delay,block,vehicle,stop,at stop",
	},

	// Published as arrays in JSON.
	{
		Name: "OpenSky's state vectors", List: "states",
		Header: "icao24,callsign,origin_country,time_position,last_contact,longitude,latitude,baro_altitude,on_ground,velocity,true_track",
	},
	{Name: "OpenSky's tracks", List: "path", Beside: "icao24", Header: "time,latitude,longitude,baro_altitude,true_track,on_ground"},
	{Name: "the traces of readsb", List: "trace", Beside: "icao", Header: "seconds after timestamp,lat,lon,altitude,gs,track"},
}
