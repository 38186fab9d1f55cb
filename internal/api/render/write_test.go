package render

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

var formats = []string{Table, CSV, JSON, GeoJSON}

// answerOf yields rows, and then failure unless it is nil.
func answerOf(failure error, rows ...request.Row) iter.Seq2[request.Row, error] {
	return func(yield func(request.Row, error) bool) {
		for _, row := range rows {
			if !yield(row, nil) {
				return
			}
		}
		if failure != nil {
			yield(request.Row{}, failure)
		}
	}
}

func written(t *testing.T, format string, space geo.Space, r request.Request, rows ...request.Row) string {
	t.Helper()
	var out strings.Builder
	if n, err := Write(&out, format, space, &r, answerOf(nil, rows...)); err != nil || n != len(rows) {
		t.Fatalf("%s: wrote %d of %d rows: %v", format, n, len(rows), err)
	}
	if (format == JSON || format == GeoJSON) && !json.Valid([]byte(out.String())) {
		t.Fatalf("not JSON:\n%s", &out)
	}
	return out.String()
}

func TestEachFormatSpellsATrack(t *testing.T) {
	rows := []request.Row{
		{ID: "7", Time: -1000, Point: geo.Point{X: -74.0200001, Y: 40.5}, Velocity: geo.Moving(12.5, 90)},
		{ID: "7", Time: 1500, Point: geo.Point{X: math.Copysign(0, -1), Y: 1e-7}},
		{ID: "東京, 1", Point: geo.Point{X: 139, Y: 35}, Velocity: geo.Velocity{HasSpeed: true}},
	}
	for format, want := range map[string]string{
		Table: `id       time                            lon         lat  speed  heading
7        1969-12-31T23:59:59Z    -74.0200001  40.5         12.5       90
7        1970-01-01T00:00:01.5Z    0           0.0000001
東京, 1  1970-01-01T00:00:00Z    139          35            0
`,
		CSV: `id,time,lon,lat,speed,heading
7,1969-12-31T23:59:59Z,-74.0200001,40.5,12.5,90
7,1970-01-01T00:00:01.5Z,0,0.0000001,,
"東京, 1",1970-01-01T00:00:00Z,139,35,0,
`,
		JSON: `[
{"id":"7","time":"1969-12-31T23:59:59Z","lon":-74.0200001,"lat":40.5,"speed":12.5,"heading":90},
{"id":"7","time":"1970-01-01T00:00:01.5Z","lon":0,"lat":0.0000001,"speed":null,"heading":null},
{"id":"東京, 1","time":"1970-01-01T00:00:00Z","lon":139,"lat":35,"speed":0,"heading":null}
]
`,
		GeoJSON: `{"type":"FeatureCollection","features":[
{"type":"Feature","geometry":{"type":"LineString","coordinates":[[-74.0200001,40.5],[0,0.0000001]]},"properties":{"id":"7","first":"1969-12-31T23:59:59Z","last":"1970-01-01T00:00:01.5Z","reports":2,"times":["1969-12-31T23:59:59Z","1970-01-01T00:00:01.5Z"]}},
{"type":"Feature","geometry":{"type":"Point","coordinates":[139,35]},"properties":{"id":"東京, 1","first":"1970-01-01T00:00:00Z","last":"1970-01-01T00:00:00Z","reports":1,"times":["1970-01-01T00:00:00Z"]}}
]}
`,
	} {
		if got := written(t, format, geo.Earth, request.Request{Kind: request.Track}, rows...); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", format, got, want)
		}
	}
}

func TestAnEmptyAnswerIsStillADocument(t *testing.T) {
	for format, want := range map[string]string{
		Table: "a  b  distance\n", CSV: "a,b,distance\n", JSON: "[]\n", GeoJSON: `{"type":"FeatureCollection","features":[]}` + "\n",
	} {
		if got := written(t, format, geo.Earth, request.Request{Kind: request.Pairs}); got != want {
			t.Errorf("%s: got %q, want %q", format, got, want)
		}
	}
}

func TestDistancesAreToTheMillimetreAndKeepTheirDigitsOnAPlane(t *testing.T) {
	pairs, row := request.Request{Kind: request.Pairs}, request.Row{ID: "1", Other: "2", Distance: 0.00012345}
	if got := written(t, CSV, geo.Earth, pairs, row); !strings.HasSuffix(got, "1,2,0.000\n") {
		t.Errorf("on Earth: %q", got)
	}
	if got := written(t, CSV, geo.Plane(geo.Box{Max: geo.Point{X: 1, Y: 1}}), pairs, row); !strings.HasSuffix(got, ",0.0001234\n") {
		t.Errorf("on a plane: %q", got)
	}
}

func TestNamesStayText(t *testing.T) {
	within := request.Request{Kind: request.Within}
	const active = "\x1b[2J\u009b\u202e</script>\"\\"
	for _, format := range formats {
		if got := written(t, format, geo.Earth, within, request.Row{ID: active}); strings.ContainsAny(got, "\x1b\u009b") {
			t.Errorf("%s lets a control character through: %q", format, got)
		}
	}
	var back []struct{ ID string }
	got := written(t, JSON, geo.Earth, within, request.Row{ID: active})
	if err := json.Unmarshal([]byte(got), &back); err != nil || back[0].ID != active || strings.Contains(got, "<") {
		t.Errorf("JSON: %s, %v", got, err)
	}
	if got := written(t, CSV, geo.Earth, within, request.Row{ID: "=1+1;=2"}); !strings.Contains(got, "\n\"'=1+1;=2\",") {
		t.Errorf("a formula in CSV: %q", got)
	}
}

func TestAFailedAnswerNeverLooksWhole(t *testing.T) {
	failure, within := errors.New("lost"), &request.Request{Kind: request.Within}
	for _, format := range formats {
		var out strings.Builder
		if _, err := Write(&out, format, geo.Earth, within, answerOf(failure)); !errors.Is(err, failure) || out.Len() > 0 {
			t.Errorf("%s, failing at once: wrote %q, %v", format, &out, err)
		}
		_, err := Write(&out, format, geo.Earth, within, answerOf(failure, request.Row{ID: "1"}))
		if !errors.Is(err, failure) || json.Valid([]byte(out.String())) {
			t.Errorf("%s, failing later: wrote %q, %v", format, &out, err)
		}
	}
}

type fullDisk struct{}

var errFull = errors.New("no space left")

func (fullDisk) Write([]byte) (int, error) { return 0, errFull }

func TestAnEndlessAnswerStreamsAndStopsWithItsWriter(t *testing.T) {
	endless := func(yield func(request.Row, error) bool) {
		for i := 0; ; i++ {
			if !yield(request.Row{ID: fmt.Sprint(i)}, nil) {
				return
			}
		}
	}
	for _, format := range formats {
		if _, err := Write(fullDisk{}, format, geo.Earth, &request.Request{Kind: request.Track}, endless); !errors.Is(err, errFull) {
			t.Errorf("%s: %v", format, err)
		}
	}
}

func TestALongTableKeepsEveryRowAndOneHeader(t *testing.T) {
	rows := slices.Repeat([]request.Row{{ID: "7"}}, 2*sizingRows)
	got := written(t, Table, geo.Earth, request.Request{Kind: request.Within}, rows...)
	if strings.Count(got, "\n7 ") != len(rows) || strings.Count(got, "lon") != 1 {
		t.Errorf("%d rows, %d headers", strings.Count(got, "\n7 "), strings.Count(got, "lon"))
	}
}

func TestLinesAreCutAtTheAntimeridian(t *testing.T) {
	for _, c := range []struct {
		lons  []float64
		wraps bool
		want  string
	}{
		{[]float64{179, -177}, true, `[[[179,0],[180,1]],[[-180,1],[-177,4]]]`},
		{[]float64{-179, 179, -179}, true, `[[[-179,0],[-180,2]],[[180,2],[179,4],[180,6]],[[-180,6],[-179,8]]]`},
		{[]float64{179, -180, 179}, true, `[[179,0],[180,4],[179,8]]`},
		{[]float64{179, -180, -179}, true, `[[[179,0],[180,4]],[[-180,4],[-179,8]]]`},
		{[]float64{-180, -180, 179}, true, `[[180,0],[180,4],[179,8]]`},
		{[]float64{-90, 90}, true, `[[-90,0],[90,4]]`},
		{[]float64{179, -177}, false, `[[179,0],[-177,4]]`},
	} {
		l := line{wraps: c.wraps}
		for i, lon := range c.lons {
			l.add(vertex{Point: geo.Point{X: lon, Y: float64(4 * i)}})
		}
		if got := string(appendGeometry(nil, l.geometry())); !strings.HasSuffix(got, `"coordinates":`+c.want+"}") {
			t.Errorf("%v: got %s, want %s", c.lons, got, c.want)
		}
	}
}

func TestASummaryOfNothingHasNoTimesOrBounds(t *testing.T) {
	got := written(t, JSON, geo.Earth, request.Request{Kind: request.Info}, request.Row{Summary: &request.Summary{}})
	if !strings.Contains(got, `"from":null,"to":null,"bounds":null`) {
		t.Error(got)
	}
}

func TestAmountsAreSpelledForAReader(t *testing.T) {
	got := []string{Count(999), Count(1234567), Count(-123456), Counted(1, "row"), Bytes(999), Bytes(999_999), Bytes(12_345_678)}
	if want := []string{"999", "1,234,567", "-123,456", "1 row", "999 bytes", "1.0 MB", "12.3 MB"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
