package request

import (
	"encoding/json"
	"errors"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

const noon geo.Time = 1714564800000 // 2024-05-01T12:00:00Z

// parseURL reads a query written as "within?box=1,2,3,4".
func parseURL(t testing.TB, target string, polygon []byte) (*Request, error) {
	t.Helper()
	kind, params, _ := strings.Cut(target, "?")
	values, err := url.ParseQuery(params)
	if err != nil {
		t.Fatal(err)
	}
	return Parse(Kind(kind), Input{Values: values, Polygon: polygon, Now: noon})
}

func mustParse(t testing.TB, target string) *Request {
	t.Helper()
	r, err := parseURL(t, target, nil)
	if err != nil {
		t.Fatalf("%s: %v", target, err)
	}
	return r
}

func TestParametersReachTheirFields(t *testing.T) {
	for target, want := range map[string]Request{
		"within?box=179,-1,-179,1&count": {Box: &geo.Box{Min: geo.Point{X: 179, Y: -1}, Max: geo.Point{X: -179, Y: 1}}, Count: true},
		"within?count=false&all=true":    {All: true},
		"within?circle=1, 2, 1.5km":      {Circle: &geo.Circle{Center: geo.Point{X: 1, Y: 2}, Radius: 1500}},
		"within?at=0&max-age=0":          {At: new(geo.Time), MaxAge: new(time.Duration)},
		"within?tag=a,b&tag=c&id=007":    {Tags: []string{"a,b", "c"}, IDs: []string{"007"}},
		"nearest?point=1,2":              {Point: &geo.Point{X: 1, Y: 2}, K: 10},
		"pairs?distance=2nmi&to=now&gap=1d1s&format=GeoJSON": {
			Distance: 3704, To: new(noon), Gap: new(24*time.Hour + time.Second), Format: "geojson", Locate: true,
		},
		"stays?distance=1mi": {Distance: 1609.344, MinDwell: 10 * time.Minute},
		"search?point=1,2":   {Point: &geo.Point{X: 1, Y: 2}, K: 10, HalfDistance: 1000, HalfAge: 24 * time.Hour},
	} {
		got := mustParse(t, target)
		want.Kind, want.Now = got.Kind, noon
		if !reflect.DeepEqual(*got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", target, *got, want)
		}
		text, err := json.Marshal(got)
		var back Request
		if err := errors.Join(err, json.Unmarshal(text, &back)); err != nil || !reflect.DeepEqual(back, want) {
			t.Errorf("%s does not survive JSON: %s, %v", target, text, err)
		}
	}
}

func TestTimesAreReadAsPeopleWriteThem(t *testing.T) {
	for spelling, want := range map[string]string{
		"2020-06-30T00:10:00Z":                  "2020-06-30T00:10:00Z",
		"2020-06-30T00:10:00.25%2B02:00":        "2020-06-29T22:10:00.25Z",
		"2020-06-30T00:10:00+02:00":             "2020-06-29T22:10:00Z", // the query string makes + a space
		"2020-06-30 00:10":                      "2020-06-30T00:10:00Z",
		"1949-06-11":                            "1949-06-11T00:00:00Z",
		"2020-06-30 12:00&tz=America/Chicago":   "2020-06-30T17:00:00Z",
		"2020-01-30 12:00&tz=America/Chicago":   "2020-01-30T18:00:00Z",
		"2020-06-30T12:00:00Z&tz=Asia/Shanghai": "2020-06-30T12:00:00Z",
		"2020-06-30T12:00:00&tz=+08:00":         "2020-06-30T04:00:00Z",
		"1711353600":                            "2024-03-25T08:00:00Z",
		"1711353600500":                         "2024-03-25T08:00:00.5Z",
		"now":                                   "2024-05-01T12:00:00Z",
		"-1h30m":                                "2024-05-01T10:30:00Z",
		"now-2d":                                "2024-04-29T12:00:00Z",
		"%2B5m":                                 "2024-05-01T12:05:00Z",
		"+5m":                                   "2024-05-01T12:05:00Z",
	} {
		if got := mustParse(t, "within?at="+spelling).At.String(); got != want {
			t.Errorf("%s is %s, want %s", spelling, got, want)
		}
	}
}

func TestAWrongQueryIsRefusedByName(t *testing.T) {
	for target, want := range map[string]string{
		"wander":                             `no query "wander"`,
		"within?radius=5":                    `no parameter "radius"; it takes --count,`,
		"within?box=1,2,3":                   "--box \"1,2,3\": want WEST,SOUTH,EAST,NORTH",
		"within?box=1,4,3,2":                 "south 4 is above north 2",
		"within?box=NaN,2,3,4":               "not a finite number",
		"within?box=":                        "--box is empty",
		"within?box=1,2,3,4&box=1,2,3,4":     "given 2 times",
		"within?box=1,2,3,4&circle=1,2,3":    "only one of",
		"within?circle=30.2,-97.7,5":         "longitude comes first",
		"within?circle=1,2,-5m":              "cannot be negative",
		"within?circle=1,2,5ft":              "want a distance",
		"within?circle=1,2,1e308km":          "want a distance",
		"within?polygon=zones.geojson":       "names no file",
		"within?zone-name=NAME":              "--polygon",
		"within?count=maybe":                 "true or false",
		"within?count&format=geojson":        "another --format",
		"within?format=xml":                  "table, csv, json, geojson or parquet",
		"info?format=geojson":                "table, csv, json or parquet",
		"within?at=yesterday":                "want a time",
		"within?at=03/04/2024":               "want a time",
		"within?at=2023-02-29":               `--at "2023-02-29"`,
		"within?at=2020":                     "2020-01-01",
		"within?predict=+60":                 "needs a unit",
		"within?tz=Mars/Olympus":             `--tz "Mars/Olympus"`,
		"within?at=now&to=now":               "one instant",
		"within?predict=now&from=now":        "does not go with --from",
		"within?from=now&to=-1s":             "is after --to",
		"within?predict=now&to=-1s":          "--predict 2024-05-01T12:00:00Z is after",
		"within?predict=now&to=+24h1ms":      "24 hours",
		"within?from=now&max-age=1m":         "--max-age does not go",
		"within?max-age=10":                  "with a unit",
		"within?max-age=-1m":                 "cannot be negative",
		"within?max-age=999999999999999999d": "250 years",
		"nearest":                            "nearest needs --point",
		"nearest?point=1,2&k=-1":             "from 1 to",
		"pairs":                              "pairs needs --distance",
		"pairs?distance=5&gap=1s":            "--gap is for",
		"track":                              "track needs --id",
		"visits":                             "needs a zone",
	} {
		_, err := parseURL(t, target, nil)
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an Error with %q", target, err, want)
		}
	}
}

func TestPlainErrorsDropOnlyTheFlagsDashes(t *testing.T) {
	_, err := parseURL(t, "within?count=--yes", nil)
	if e, _ := errors.AsType[*Error](err); e.Plain() != `count "--yes": want true or false` {
		t.Errorf("got %s", e.Plain())
	}
}

func TestAPlaneHasNoRangeOfLongitudes(t *testing.T) {
	in := Input{Values: url.Values{"box": {"500,1000,900,2000"}}, Plane: true}
	if _, err := Parse(Within, in); err != nil {
		t.Error(err)
	}
	in.Values = url.Values{"box": {"9,1,5,2"}}
	if _, err := Parse(Within, in); err == nil {
		t.Error("a box on a plane wrapped")
	}
}

func TestEveryExampleInTheTableIsAccepted(t *testing.T) {
	for _, command := range Commands() {
		for _, param := range command.Params {
			if param.Type == Document || param.Name == afterParam.Name { // no example fits all queries
				continue
			}
			if err := param.set(&parser{zone: time.UTC}, param.Example); err != nil || param.Help == "" {
				t.Errorf("%s %s: example %q gives %v; help %q", command.Kind, param.Name, param.Example, err, param.Help)
			}
		}
	}
}

func FuzzParseRefusesOrSurvivesJSON(f *testing.F) {
	for _, command := range Commands() {
		for _, param := range command.Params {
			f.Add(param.Name, param.Example)
		}
	}
	f.Fuzz(func(t *testing.T, name, value string) {
		for _, command := range Commands() {
			r, err := command.Parse(Input{Values: url.Values{name: {value}}, Now: noon})
			if _, refused := errors.AsType[*Error](err); refused {
				continue
			}
			if _, failure := json.Marshal(r); err != nil || failure != nil {
				t.Errorf("%s %s=%q: %v, %v", command.Kind, name, value, err, failure)
			}
		}
	})
}
