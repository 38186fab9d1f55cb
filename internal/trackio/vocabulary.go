package trackio

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// A role is what a column is for.
type role int

const (
	idRole role = iota
	timeRole
	dateRole
	lonRole
	latRole
	xRole
	yRole
	pointRole
	speedRole
	headingRole
	textRole
	givenRole // of any column that a flag names
	roles
)

// A roleSet has a bit for each role that a name, or one of several, could have.
type roleSet uint16

func (s roleSet) has(anyOf ...role) bool {
	return slices.ContainsFunc(anyOf, func(r role) bool { return s&(1<<r) != 0 })
}

func (s roleSet) locates() bool { return s.hasAxes() || s.has(pointRole) }
func (s roleSet) hasAxes() bool { return s.has(lonRole, xRole) && s.has(latRole, yRole) }

// usualNames lists the names of each role, normalized, in tiers from the most
// telling down. Two columns of one tier are equally likely.
var usualNames = [roles][]string{
	idRole: {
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
	},
	timeRole: {
		"vehicletimestamp positiontimestamp locationtimestamp timestampexternal", "timestamp", "basedatetime", "datetime dateandtime",
		"recordedattime", "timeposition positiontime postime", "fixtime gpstime gpsdatetime gpstimestamp acquisitiontime", "time",
		"ts", "t", "utc", "isotime", "datahora dataehora fechahora zeitstempel horodatage dateheure",
		"epoch unixtime unixtimestamp epochtime posixtime", "recordedat observedat reportedat measuredat eventtime eventtimestamp reporttime",
		"devicetime", "tst", "tmstmp", "msgtime", "dt", "when", "zeit uhrzeit hora heure tijd tid ora czas время 时间 時間 日時",
		"localtime localtimestamp studylocaltimestamp", "lastposupdate", "lastcontact", "lastupdate lastupdated updatedat updated lastseen",
		"timereceived receivedat servertime createdat", "now", "headertimestamp feedtimestamp responsetimestamp",
	},
	dateRole: {"date", "gpsdate fixdate acquisitiondate", "datum fecha data dato дата 日期", "localdate", "day"},
	lonRole: {
		"locationlong", "longitude", "lon", "lng", "long", "longitud laengengrad langengrad longitudine lengtegraad longtitude долгота 经度 經度 経度",
		"gpslongitude gpslon gpslng gpslong decimallongitude longitudeew longitudee7",
	},
	latRole: {
		"locationlat", "latitude", "lat", "latitud breitengrad latitudine breedtegraad lattitude широта 纬度 緯度",
		"gpslatitude gpslat decimallatitude latitudens latitudee7",
	},
	xRole: {"x", "easting utmeasting utmx east", "posx positionx xpos xcoord coordx xcoordinate pointx"},
	yRole: {"y", "northing utmnorthing utmy north", "posy positiony ypos ycoord coordy ycoordinate pointy"},
	pointRole: {
		"geometry", "geom thegeom wkt wkb wkbgeometry geometrywkt", "point geopoint", "latlon latlng latlong lonlat lnglat",
		"position", "location", "coordinates coords", "polyline", "shape",
	},
	speedRole: {"sog speedoverground", "groundspeed gs gspeed", "speed", "gpsspeed vehiclespeed speed2d", "velocity", "spd vel velocidade velocidad vitesse geschwindigkeit"},
	headingRole: {
		"cog courseoverground", "course", "truetrack", "track trak", "bearing", "heading", "trueheading hdg", "azimuth", "rumbo rumo kurs", "direction dir",
	},
}

// Ranks count down from the most telling tier. A name that only has a role's
// word in it, as pickup_latitude does, ranks low.
const (
	topRank       = 100
	looseRank     = 2
	inheritedRank = 1
)

// inheritedMark starts the name of a field that a JSON record has from its
// container. Unless it surely names the object, it yields to the record's own.
const inheritedMark = "../"

var ranks = func() (all [roles]map[string]int) {
	for r, tiers := range usualNames {
		all[r] = map[string]int{}
		for i, tier := range tiers {
			for name := range strings.FieldsSeq(tier) {
				all[r][name] = topRank - i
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
		"m km h meters metres kmh kph kmph mph mps kn kt kts knot knots")
	looseWords = [roles]map[string]bool{
		idRole:   wordSet("id identifier"),
		timeRole: wordSet("time timestamp datetime"),
		dateRole: wordSet("date"),
		lonRole:  wordSet("longitude lon lng long"),
		latRole:  wordSet("latitude lat"),
	}
	// otherWords show that a name with a role's word in it is about something else.
	otherWords = wordSet("route line stop station block shape agency operator direction pattern service study sensor type status zone " +
		"segment seg session source receiver taxon species class category group region city country journey trip next previous prev " +
		"eta scheduled expected aimed elapsed duration delta diff offset error err accuracy frame birth")
	// otherParents do so for the fields nested in them, as in stop.name.
	otherParents = wordSet("stop station route study start end origin destination receiver next previous")
	// rowWords are what has a time and a place, but is not an object.
	rowWords = wordSet("row event record rec message msg point pt fix ping obs observation position location log feature seq index gps report")

	bracketed = regexp.MustCompile(`[(\[].*?[)\]]`)
)

// wordsOf splits a name such as "GPS_fixTime" into words, in lower case and without accents.
func wordsOf(name string) (words []string) {
	var word []rune
	flush := func() {
		if len(word) > 0 {
			words, word = append(words, string(word)), word[:0]
		}
	}
	var previous rune
	for _, r := range norm.NFKD.String(name) {
		switch {
		case unicode.Is(unicode.Mn, r):
			continue
		case !unicode.IsLetter(r) && !unicode.IsDigit(r):
			flush()
		case unicode.IsUpper(r) && unicode.IsLower(previous):
			flush()
			fallthrough
		default:
			word = append(word, unicode.ToLower(r))
		}
		previous = r
	}
	flush()
	return words
}

// normalize makes "Vehicle ID", "vehicle_id" and "vehicleId" the same.
func normalize(name string) string { return strings.Join(wordsOf(name), "") }

// A label is a column's name, prepared for ranking.
type label struct {
	forms []string // normalized, from the fullest to the barest
	words []string // of the barest form
	all   []string

	isInherited, isNested bool
}

func labelOf(name string) label {
	const longest = 200
	name = name[:min(len(name), longest)]
	name, isInherited := strings.CutPrefix(name, inheritedMark)
	l := label{all: wordsOf(name), isInherited: isInherited, isNested: strings.Contains(name, ".")}
	if strings.ContainsAny(name, "([") {
		name = bracketed.ReplaceAllString(name, "")
	}
	// Nested JSON gives names such as vehicle.position.latitude.
	path := strings.Split(name, ".")
	for _, keep := range slices.Compact([]int{len(path), min(len(path), 2), 1}) {
		words := wordsOf(strings.Join(path[len(path)-keep:], "."))
		if keep < len(path) && (slices.Equal(words, []string{"id"}) || isAboutAnother(path[len(path)-keep-1])) {
			break
		}
		l.forms = append(l.forms, strings.Join(words, ""))
		l.words = slices.DeleteFunc(words, func(w string) bool { return unitWords[w] })
		l.forms = append(l.forms, strings.Join(l.words, ""))
	}
	return l
}

func isAboutAnother(parent string) bool {
	return slices.ContainsFunc(wordsOf(parent), func(w string) bool { return otherParents[w] })
}

// outdoes reports whether l is the better of two names of one rank: lat rather
// than lastPosition.lat, and vehicle_id rather than vehicle.
func (l label) outdoes(other label) bool {
	return !l.isNested && other.isNested || l.is(other.forms[0]+"id")
}

// rank returns how surely the label names a column of role r, and 0 if it does not.
func (l label) rank(r role) int {
	rank := l.ownRank(r)
	if l.isInherited && (r != idRole || rank <= ranks[idRole]["id"]) {
		return min(rank, inheritedRank)
	}
	return rank
}

func (l label) ownRank(r role) int {
	for _, form := range l.forms {
		if rank := ranks[r][form]; rank > 0 {
			return rank
		}
	}
	if !slices.ContainsFunc(l.words, func(w string) bool { return looseWords[r][w] }) {
		return 0
	}
	if slices.ContainsFunc(l.words, func(w string) bool { return otherWords[w] || r == idRole && rowWords[w] }) {
		return 0
	}
	return looseRank
}

func (l label) has(words ...string) bool {
	return slices.ContainsFunc(l.all, func(w string) bool { return slices.Contains(words, w) })
}

func (l label) is(names ...string) bool {
	return slices.ContainsFunc(l.forms, func(form string) bool { return slices.Contains(names, form) })
}

func rankOf(r role, name string) int { return labelOf(name).rank(r) }

// rolesOf returns the roles that a column could have, by its name or by a flag.
func (o *Options) rolesOf(name string) (set roleSet) {
	l := labelOf(name)
	isGiven := func(given string) bool {
		return given != "" && (given == name || slices.ContainsFunc(strings.Split(given, ","), func(part string) bool {
			plain := normalize(part)
			return plain != "" && (plain == normalize(name) || l.is(plain))
		}))
	}
	for r := range givenRole {
		if isGiven(o.column[r]) {
			set |= 1<<r | 1<<givenRole
		} else if l.rank(r) > 0 {
			set |= 1 << r
		}
	}
	if slices.ContainsFunc(slices.Concat(o.tagColumns, o.kept, o.mentioned), isGiven) {
		set |= 1 << givenRole
	}
	return set
}

// namesPosition reports whether a position could be read from columns of these names.
func (o *Options) namesPosition(names []string) bool {
	var found roleSet
	for _, name := range names {
		found |= o.rolesOf(name)
	}
	return found.hasAxes() || found.has(pointRole) && found.has(timeRole, dateRole)
}

func namesTime(names []string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		l := labelOf(name)
		return l.rank(timeRole) > 0 || l.rank(dateRole) > 0
	})
}
