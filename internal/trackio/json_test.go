package trackio

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
)

const (
	firstRecord  = `{"id":"bus 7","time":"2024-03-25T08:00:00Z","lon":-8.6125,"lat":41.15}`
	secondRecord = `{"lat":"41.1505","lon":"-8.613","id":"bus\u00207","time":"2024-03-25T08:00:30Z"}`
	firstCells   = `["bus 7",1711353600,-8.6125,41.15]`
	secondCells  = `["bus 7",1711353630,-8.613,41.1505]`
	firstFeature = `{"type":"Feature","id":0,"geometry":{"type":"Point","coordinates":[-8.6125,41.15,90]},"properties":{"id":"bus 7","time":1711353600}}`
	lastFeature  = `{"properties":{"id":"bus 7","time":1711353630},"id":1,"geometry":{"coordinates":[-8.613,41.1505],"type":"Point"},"type":"Feature"}`
	areaFeature  = `{"type":"Feature","properties":{"name":"A"},"geometry":{"type":"Polygon","coordinates":[[[0,0],[1,0],[0,1]]]}}`
)

func collection(features ...string) string {
	return `{"type":"FeatureCollection","name":"layer","features":[` + "\n" + strings.Join(features, ",\n") + "\n]}"
}

var layouts = []example{
	{about: "lines", file: firstRecord + "\r\n\n" + secondRecord},
	{about: "one after another", file: "\x1e" + firstRecord + secondRecord},
	{about: "an array", file: "[\n" + strings.ReplaceAll(firstRecord, ",", ",\n") + "," + secondRecord + ",\n]\n"},
	{about: "an array in an object", file: `{"id":"reply 1","time":"2025-01-01T00:00:00Z","routes":[{"id":1}],"data":{"items":[` + firstRecord + "," + secondRecord + `]}}`},
	{about: "nested fields", file: `[{"device":{"id":"bus 7"},"ts":1711353600,"position":{"lng":-8.6125,"lat":41.15},"stop":{"lat":1,"lng":1}}]`, rows: strings.Split(busRows, "\n")[0]},
	{about: "the ID above its points", file: `{"points":[{"id":1,"t":1711353600,"x":-8.6125,"y":41.15},{"id":2,"t":1711353630,"x":-8.613,"y":41.1505}],"vehicle":"bus 7"}`},
	{about: "a record with a list of places", file: strings.Replace(firstRecord, "{", `{"stops":[{"lat":1,"lon":2}],`, 1) + secondRecord},
	{about: "a pair", file: `{"id":"bus 7","t":1711353600,"coordinates":[-8.6125,41.15]}{"id":"bus 7","t":1711353630,"coordinates":["-8.613","41.1505"]}`},
	{about: "arrays under a header", file: `[["id","time","lon","lat"],` + firstCells + "," + secondCells + "]"},
	{about: "arrays with their columns", file: `{"columns":["id","time","lon","lat"],"data":[` + firstCells + "," + secondCells + "]}"},
	{about: "arrays without names", file: firstCells + "\n" + secondCells, fails: true, says: "--columns"},
	{about: "arrays, named", file: firstCells + "\n" + secondCells, flags: "columns=id,time,lon,lat"},
	{about: "unknown names", file: `{"data":[{"a":1,"b":2}]}`, fails: true, says: `--lon and --lat (the columns are "a", "b")`},
	{about: "unknown names, given", file: `{"data":[{"who":"x","w":1711353600,"p":{"a":1,"b":2}}]}`, flags: "id-column=who time-column=w lon=p.a lat=b", rows: "x 2024-03-25T08:00:00Z 1 2"},
	{about: "tags", file: `{"t":1711353600,"x":1,"y":2,"kinds":["a,b","c"]}`, flags: "tag-column=kinds", rows: `f 2024-03-25T08:00:00Z 1 2 ["a,b" "c"]`},
	{about: "remarks", file: "```json\n// Buses\n" + firstRecord + "\n# later\n" + secondRecord + "\n```\n"},
	{about: "NaN", file: strings.Replace(firstRecord, "{", `{"speed":NaN,`, 1) + secondRecord},
	{about: "a broken line", file: firstRecord + "\n{\"id\":\n" + secondRecord, rejected: 1, says: "f.csv:2: the JSON is broken: the end of the line"},
	{about: "a broken first line", file: "{\"id\":\"bu\n" + firstRecord + "\n" + secondRecord, rejected: 1, says: "f.csv:1:"},
	{about: "an array cut short", file: "[\n" + firstRecord + ",\n{", fails: true, says: "f.csv:3: the JSON is broken: the end of the file"},
	{about: "no records", file: "[1]", fails: true, says: "no records"},

	{about: "features", file: collection(firstFeature, lastFeature)},
	{about: "features on lines", file: firstFeature + "\n" + lastFeature},
	{about: "features that are only numbered", file: strings.ReplaceAll(collection(firstFeature, lastFeature), `"id":"bus 7",`, ""), rows: renamed("f")},
	{about: "features named by their own ID", file: strings.NewReplacer(`"id":"bus 7",`, "", `"id":0`, `"id":"bus 7"`, `"id":1`, `"id":"bus 7"`).Replace(collection(firstFeature, lastFeature))},
	{about: "features that are not points", file: collection(firstFeature, areaFeature, `{"type":"Feature","geometry":null,"properties":{}}`, lastFeature), rejected: 2, says: `f.csv:3: the geometry is a "Polygon"`},
	{about: "a null among three coordinates", file: collection(firstFeature, strings.Replace(firstFeature, "-8.6125", "null", 1), lastFeature), rejected: 1},
	{about: "only areas", file: collection(areaFeature), fails: true, says: "not points"},
	{about: "a line with times", file: collection(`{"type":"Feature","geometry":{"type":"MultiLineString","coordinates":[[[-8.6125,41.15]],[[-8.613,41.1505]]]},
"properties":{"id":"bus 7","timestamp":"2020-01-01T00:00:00Z","times":[["2024-03-25T08:00:00Z"],["2024-03-25T08:00:30Z"]]}}`)},
}

func TestEveryLayoutOfJSONGivesTheSameRowsOrNamesTheCause(t *testing.T) {
	checkAll(t, busRows, layouts)
}

func TestAFieldThatStartsLateIsRead(t *testing.T) {
	r := read(t, strings.Repeat(firstRecord+"\n", 10*sampleRows)+strings.Replace(firstRecord, "{", `{"speed":3,`, 1), "")
	if r.err != nil || !strings.HasSuffix(r.rows[10*sampleRows], " 3/?") {
		t.Errorf("%v, %v", r.err, r.summaries)
	}
}

func TestAListTooLargeToHoldGivesEachRecordOnce(t *testing.T) {
	const size = 16 << 10
	const records = jsontree.PartSize/size + 100
	var large strings.Builder
	filler := strings.Repeat("x", size)
	for i := range records {
		fmt.Fprintf(&large, `{"t":%d,"x":1,"y":2,"more":[{"a":"%s"}]},`, 1711353600+i, filler)
	}
	small := func(name string) string { return `{"vehicle":"` + name + `","points":[{"t":1711353600,"x":1,"y":2}]}` }
	r := read(t, `{"fleet":[`+small("a")+`,{"vehicle":"b","points":[`+large.String()+`]},`+small("c")+`]}`, "strict")
	if r.err != nil || len(r.rows) != records+2 || r.rows[0][0] != 'a' || r.rows[1][0] != 'b' || r.rows[records][0] != 'b' || r.rows[records+1][0] != 'c' {
		t.Errorf("%d rows, %v", len(r.rows), r.err)
	}
	example{fails: true, says: `"vehicle" comes after too many`}.check(t, read(t, `{"points":[`+large.String()+`],"vehicle":"b"}`, ""))
}

const (
	firstFix  = `{"time":1711353600,"lon":-8.6125,"lat":41.15}`
	secondFix = `{"time":1711353630,"lon":-8.613,"lat":41.1505}`
	busLine   = `"coordinates":[[-8.6125,41.15],[-8.613,41.1505]],"datetimes":["2024-03-25T08:00:00Z","2024-03-25T08:00:30Z"]`
	visit     = `{"startTime":"2024-03-25T08:00:00Z","endTime":"2024-03-25T08:00:30Z","visit":{"topCandidate":{"placeLocation":"geo:2,1"}}}`
)

var twoNames = strings.Replace(renamed("b"), "b ", "a ", 1)

var rareLayouts = []example{
	{about: "lists by name", file: `{"count":2,"a":[` + firstFix + `],"c":[],"b":[` + secondFix + `]}`, rows: twoNames},
	{about: "lists by name in wrappers", file: `{"fleet":{"a":{"phone":[` + firstFix + `]},"b":{"phone":[` + secondFix + `]}}}`, rows: twoNames},
	{about: "a list by name on each line", file: `{"a":[` + firstFix + "]}\n" + `{"b":[` + secondFix + `]}`, rows: twoNames},
	{about: "records by name", file: `{"ok":true,"vehicles":{"a":` + firstFix + `,"b":` + secondFix + `}}`, rows: twoNames},
	{about: "records by a database's key", file: `{"-NtQ3xkB2p9fZ1aLmC0d":` + firstFix + `,"-NtQ3xkB2p9fZ1aLmC0e":` + secondFix + `}`, rows: renamed("f")},
	{about: "records by time", file: `{"1711353600":{"lon":-8.6125,"lat":41.15},"1711353630":{"lon":-8.613,"lat":41.1505}}`, rows: renamed("f")},
	{about: "lists by day", file: `{"2024-03-24":[` + firstFix + `],"2024-03-25":[` + secondFix + `]}`, rows: renamed("f")},
	{about: "a key yields to an ID", file: `{"a":[` + firstRecord + `],"b":[` + secondRecord + `]}`},
	{about: "pandas by column", file: `{"id":{"0":"bus 7","1":"bus 7"},"time":{"0":1711353600000,"1":1711353630000},"lon":{"0":-8.6125,"1":-8.613},"lat":{"0":41.15,"1":41.1505}}`},
	{about: "pandas by index", file: `{"0":` + firstFix + `,"1":` + secondFix + `}`, rows: renamed("f")},
	{about: "a list for each column", file: `{"vehicle":"bus 7","data":{"t":[1711353600,1711353630],"latlng":[[41.15,-8.6125],[41.1505,-8.613]]}}`},
	{about: "columns of unlike lengths", file: `{"t":[1711353600],"lon":[1,2],"lat":[1,2]}`, fails: true, says: "not the same rows"},
	{about: "MF-JSON", file: collection(`{"type":"Feature","id":"bus 7","temporalGeometry":{"type":"MovingPoint",` + busLine + `}}`)},
	{about: "MobilityDB", file: `{"type":"MovingPoint","sequences":[{` + busLine + `}]}`, rows: renamed("f")},
	{about: "a fourth coordinate", file: collection(`{"type":"Feature","properties":{"id":"bus 7"},"geometry":{"type":"LineString","coordinates":[[-8.6125,41.15,0,1711353600],[-8.613,41.1505,0,1711353630]]}}`)},
	{about: "MongoDB", file: `{"_id":{"$oid":"6"},"device":"a","ts":{"$date":{"$numberLong":"1711353600000"}},"loc":{"type":"Point","coordinates":[1,2]}}`, rows: "a 2024-03-25T08:00:00Z 1 2"},
	{about: "Firestore", file: `{"timestamp":{"_seconds":1711353600,"_nanoseconds":250000000},"location":{"_latitude":2,"_longitude":1}}`, rows: "f 2024-03-25T08:00:00.25Z 1 2"},
	{
		about: "GeoJSON in Web Mercator", rows: strings.Split(busRows, "\n")[0],
		file: `{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::3857"}},"features":[` +
			strings.Replace(firstFeature, "-8.6125,41.15", strings.Replace(firstMercator, " ", ",", 1), 1) + "]}",
	},
	{about: "Esri in another system", file: `{"spatialReference":{"wkid":2263},"features":[{"attributes":{"time":1711353600},"geometry":{"x":1,"y":2}}]}`, fails: true, says: "EPSG:2263"},
	{
		about: "aisstream.io", rows: "230000001 2024-03-25T08:00:00Z 1 2 5.144/45",
		file: `{"Message":{"PositionReport":{"Cog":45,"Latitude":2,"Longitude":1,"Sog":10,"Timestamp":58,"UserID":230000001,"Valid":true}},"MessageType":"PositionReport",` +
			`"MetaData":{"MMSI":230000001,"latitude":2.00001,"longitude":1.00001,"time_utc":"2024-03-25 08:00:00 +0000 UTC"}}`,
	},
	{about: "readsb's last position", file: `{"now":1711353720,"aircraft":[{"hex":"a00001","lastPosition":{"lat":2,"lon":1,"seen_pos":120}}]}`, rows: "a00001 2024-03-25T08:00:00Z 1 2"},
	{
		about: "Timeline on Android", rows: renamed("f"),
		file: `{"semanticSegments":[` + visit + `,{"startTime":"2024-03-25T07:00:00Z","timelinePath":[{"point":"41.15°, -8.6125°","time":"2024-03-25T09:00:00+01:00"}]}],` +
			`"rawSignals":[{"wifiScan":{}},{"position":{"LatLng":"41.1505°, -8.613°","timestamp":"2024-03-25T08:00:30Z"}}],"userLocationProfile":{"frequentPlaces":[{"placeLocation":"1°, 2°"}]}}`,
	},
	{
		about: "Timeline on an iPhone", rows: "f 2024-03-25T08:00:00Z 1 2",
		file: `[` + visit + `,{"startTime":"2024-03-25T07:00:00Z","timelinePath":[{"point":"geo:2,1","durationMinutesOffsetFromStartTime":"60"}]}]`,
	},
	{
		about: "Timeline from Takeout", rows: "f 2024-03-25T08:00:00Z -85.5 2",
		file: `{"timelineObjects":[{"placeVisit":{"location":{"latitudeE7":1,"longitudeE7":1},"duration":{"startTimestamp":"2024-03-25T07:00:00Z"}}},` +
			`{"activitySegment":{"simplifiedRawPath":{"points":[{"latE7":20000000,"lngE7":3439967296,"timestamp":"2024-03-25T08:00:00Z"}]}}}]}`,
	},
	{about: "Timeline of visits", file: `[` + visit + `]`, rows: "f 2024-03-25T08:00:00Z 1 2\nf 2024-03-25T08:00:30Z 1 2"},
}

func TestRareLayoutsOfJSONAreRead(t *testing.T) { checkAll(t, busRows, rareLayouts) }

func TestAnEmptyFeedIsNoReports(t *testing.T) {
	var examples []example
	for _, feed := range []string{
		`[]`, collection(), `{"now":1711353600.5,"aircraft":[]}`, `{"time":1711353600,"states":null}`, `{"id":"reply 1","data":{"vehicles":[]}}`,
		`{"header":{"gtfsRealtimeVersion":"2.0","timestamp":"1711353600"}}`, `{"acList":[]}` + "\n" + `{"acList":[]}`,
	} {
		examples = append(examples, example{about: feed, file: feed, flags: "strict", says: "it has no reports"})
	}
	checkAll(t, "", append(examples, example{about: "unknown names", file: `{"a":1.5,"b":2.5,"c":[]}`, fails: true, says: "--lon"}))
}
