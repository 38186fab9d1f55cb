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
	{about: "no records", file: "[]", fails: true, says: "no records"},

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
