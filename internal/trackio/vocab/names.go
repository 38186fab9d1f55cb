package vocab

import (
	"regexp"
	"slices"
	"strings"
)

// A Role is what a column is for.
type Role int

// The roles.
const (
	ID Role = iota
	Time
	Date
	Lon
	Lat
	X
	Y
	Point
	Speed
	Heading
	Text
	Zone // of the times
	Validity
	Wanted // of any column that a flag names
	Roles  // how many there are
)

// A RoleSet has a bit for each role that a name, or one of several, could have.
type RoleSet uint16

// Has reports whether s has one of the roles.
func (s RoleSet) Has(anyOf ...Role) bool {
	return slices.ContainsFunc(anyOf, func(r Role) bool { return s&(1<<r) != 0 })
}

// Locates reports whether columns of these roles hold a position.
func (s RoleSet) Locates() bool { return s.HasAxes() || s.Has(Point) }

// HasAxes reports whether s has both coordinates.
func (s RoleSet) HasAxes() bool { return s.Has(Lon, X) && s.Has(Lat, Y) }

// usualNames lists the names of each role, normalized, in tiers from the most
// telling down. Two columns of one tier are equally likely.
var usualNames = [Roles][]string{
	ID: {
		"mmsi sourcemmsi ssvid", "icao24 hex hexident icao24address", "icao icaoaddress modes modeshex",
		"individuallocalidentifier", "individualid",
		"vehicleid vehiclevehicleid vehicleref vehicle vehid vid vehicleno vehiclenumber vehiclenum vehiclecode busid bus busno busnumber fleetnumber " +
			"taxiid taxi taxino cabid cab carid car truckid truck trainid bikeid vesselid shipid boatid aircraftid droneid " +
			"animalid animal birdid bird individual stormid sid assetid asset objectname entity deviceid device trackerid tracker unitid imei " +
			"ordem veiculo idveiculo vehiculo idvehiculo vehicule idvehicule fahrzeug fahrzeugid voertuig veh equipmentid",
		"taglocalidentifier", "tagid collarid ptt transmitterid platformid deployid deploymentid",
		"userid user personid driverid driver courierid riderid agentid participantid",
		"id identifier uid object oid objid", "objectid entityid",
		"vehiclelabel vehiclevehiclelabel", "registration reg tailnumber", "licenseplate licenceplate plate", "imo imonumber",
		"vesselname shipname vessel ship vehiclename devicename birdname animalname", "name", "flightid", "callsign", "flight",
		"trajectoryid trajid trajectory trackid tid", "tripid trip journeyid rideid",
		"vin", "person subject participant athlete buoy platformnumber platformcode regno serialnumber",
	},
	Time: {
		"vehicletimestamp positiontimestamp locationtimestamp timestampexternal", "timeposition positiontime postime", "timestamp", "basedatetime", "datetime dateandtime",
		"recordedattime", "fixtime gpstime gpsdatetime gpstimestamp acquisitiontime", "time",
		"ts", "t", "utc", "isotime", "datahora dataehora fechahora zeitstempel horodatage dateheure",
		"epoch unixtime unixtimestamp epochtime posixtime", "recordedat observedat reportedat measuredat eventtime eventtimestamp reporttime",
		"devicetime", "tst", "tmstmp", "msgtime", "dt", "when", "zeit uhrzeit hora heure tijd tid ora czas время 时间 時間 日時",
		"localtime localtimestamp studylocaltimestamp", "lastposupdate", "lastcontact", "lastupdate lastupdated updatedat updated lastseen",
		"timereceived receivedat servertime createdat", "now", "headertimestamp feedtimestamp responsetimestamp",
	},
	Date: {"date", "gpsdate fixdate acquisitiondate", "datum fecha data dato дата 日期", "localdate", "day"},
	Lon: {
		"locationlong", "longitude", "lon", "lng", "long", "longitud laengengrad langengrad longitudine lengtegraad longtitude долгота 经度 經度 経度",
		"gpslongitude gpslon gpslng gpslong decimallongitude longitudeew lone7 lnge7 lone6 lnge6",
	},
	Lat: {
		"locationlat", "latitude", "lat", "latitud breitengrad latitudine breedtegraad lattitude широта 纬度 緯度",
		"gpslatitude gpslat decimallatitude latitudens late7 late6",
	},
	X: {"x", "easting utmeasting utmx east", "posx positionx xpos xcoord coordx xcoordinate pointx"},
	Y: {"y", "northing utmnorthing utmy north", "posy positiony ypos ycoord coordy ycoordinate pointy"},
	Point: {
		"geometry", "geom thegeom wkt wkb wkbgeometry geometrywkt", "point geopoint", "latlon latlng latlong lonlat lnglat",
		"position", "location", "coordinates coords", "polyline", "shape",
	},
	Speed: {"sog speedoverground", "groundspeed gs gspeed", "speed", "gpsspeed vehiclespeed speed2d", "velocity", "spd vel velocidade velocidad vitesse geschwindigkeit"},
	Heading: {
		"cog courseoverground", "course", "truetrack", "track trak", "bearing", "heading", "trueheading hdg", "azimuth", "rumbo rumo kurs", "direction dir",
	},
	Zone: {
		"timezone tz tzname tzid timezonename timezoneid zeitzone fuseauhoraire zonahoraria",
		"utcoffset gmtoffset tzoffset timezoneoffset zoneoffset offsetutc offsetfromutc",
	},
}

// Ranks count down from the most telling tier. A name that only has a role's
// word in it, as pickup_latitude does, ranks low.
const (
	TopRank       = 100
	LooseRank     = 2
	inheritedRank = 1
)

// InheritedMark starts the name of a field that a JSON record has from its
// container. Unless it surely names the object, it yields to the record's own.
const InheritedMark = "../"

// Keys of JSON become columns of these names: those above a list of records, and a record's own.
// So does the number of a feature that is a track.
const (
	GroupKey   = InheritedMark + "(key)"
	RecordKey  = InheritedMark + "(record key)"
	LineNumber = InheritedMark + "(line)"
)

// Rank returns the rank of a normalized name for a role.
func Rank(r Role, name string) int { return ranks[r][name] }

// IsPlainKey reports whether a key of JSON only says what it holds, and so names no object.
func IsPlainKey(key string) bool { return plainKeys[Normalize(key)] || otherParents[Normalize(key)] }

var ranks = func() (all [Roles]map[string]int) {
	for r, tiers := range usualNames {
		all[r] = map[string]int{}
		for i, tier := range tiers {
			for name := range strings.FieldsSeq(tier) {
				all[r][name] = TopRank - i
			}
		}
	}
	return all
}()

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for w := range strings.FieldsSeq(words) {
		set[w] = true
	}
	return set
}

var (
	// unitWords qualify a name without changing what it is about.
	unitWords = wordSet("utc gmt z iso iso8601 unix epoch s sec secs seconds ms millis milliseconds us ns deg degree degrees dd decimal wgs84 " +
		"rad radian radians e5 e6 e7 microdegrees semicircles value " +
		"m km h meters metres kmh kph kmph mph mps kn kt kts knot knots")
	looseWords = [Roles]map[string]bool{
		ID:   wordSet("id identifier"),
		Time: wordSet("time timestamp datetime"),
		Date: wordSet("date"),
		Lon:  wordSet("longitude lon lng long"),
		Lat:  wordSet("latitude lat"),
	}
	// otherWords show that a name with a role's word in it is about something else.
	otherWords = wordSet("route line stop station block shape agency operator direction pattern service study sensor type status zone " +
		"segment seg session source receiver taxon species class category group region city country journey trip next previous prev " +
		"eta scheduled expected aimed elapsed duration delta diff offset error err accuracy frame birth")
	// otherParents do so for the fields nested in them, as in stop.name.
	otherParents = wordSet("stop station route study start end origin destination receiver next previous pickup dropoff from to home")
	// rowWords are what has a time and a place, but is not an object.
	rowWords = wordSet("row event record rec message msg point pt fix ping obs observation position location log feature seq index gps report")

	// measureWords are in the names of what describes a report, and never names its object.
	measureWords = wordSet("accuracy provider mode fix quality satellites sats hdop altitude alt elevation battery state activity " +
		"kind color colour label comment note notes description desc address place network second seconds minute hour day month year")
	// plainKeys are what JSON calls a list of records, or a wrapper, when the key is not an object's name.
	plainKeys = wordSet("data items records rows results result response payload body content values list entries entity entities features " +
		"points positions locations coordinates track tracks trace path route trajectory history fixes samples events messages reports " +
		"waypoints segments laps trips vehicles vehicle devices assets objects fleet buses trains ships vessels aircraft ac states " +
		"gps network current last latest first")

	bracketed = regexp.MustCompile(`[(\[].*?[)\]]`)
)
