package request_test

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"reflect"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const fleetStart = 1_711_353_600

// fleetFiles returns a fleet that wanders across the antimeridian, as CSV and as Parquet.
func fleetFiles(t *testing.T) []string {
	type row struct {
		Vehicle  string
		Time     int64 `parquet:"time,timestamp"`
		Lon, Lat float64
		Status   *string
	}
	random, csv := seeded.Rand(21, 22), "vehicle,time,lon,lat,status\n"
	var rows []row
	var at [6]geo.Point
	for i := range 600 {
		object := random.IntN(len(at))
		p := &at[object]
		p.X, p.Y = 0.8*p.X+random.NormFloat64()/100, 0.8*p.Y+random.NormFloat64()/100
		r := row{[]string{"1", "2", "007", "a", "b", "é"}[object], 1000 * (fleetStart + 10*int64(i/2)), math.Remainder(179.99+p.X, 360), 50 + p.Y, new(fmt.Sprint(i / 70 % 2))}
		rows, csv = append(rows, r), csv+fmt.Sprintf("%s,%d,%v,%v,%s\n", r.Vehicle, r.Time, r.Lon, r.Lat, *r.Status)
	}
	var typed strings.Builder
	if err := parquet.Write(&typed, rows, parquet.MaxRowsPerRowGroup(17)); err != nil {
		t.Fatal(err)
	}
	return []string{csv, typed.String()}
}

func answerFromFile(t *testing.T, file string, c request.Command, in request.Input, filter *trackio.Filter) (rows []string, skipped int64) {
	e, err := engine.Open(engine.Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	o := trackio.Options{Filter: filter}
	o.KeepIfPresent("status")
	files, err := trackio.Read(t.Context(), strings.NewReader(file), "f", o, backend.Into(e))
	if err != nil {
		t.Fatal(err)
	}
	in.Now = e.Stats().To
	r, err := c.Parse(in)
	if err != nil {
		t.Fatal(err)
	}
	for row, err := range (request.Local{Engine: e}).Answer(t.Context(), r) {
		text, _ := json.Marshal(row)
		rows = append(rows, fmt.Sprint(string(text), err))
	}
	return rows, files[0].Skipped
}

func TestPushdownChangesNoAnswer(t *testing.T) {
	const zone = `{"type":"Polygon","coordinates":[[[179.97,49.98],[179.995,49.98],[179.99,50.02]]]}`
	window := fmt.Sprintf("from=%d&to=%d", fleetStart+1000, fleetStart+1500)
	spell := strings.NewReplacer("WINDOW", window, "AT", fmt.Sprintf("at=%d", fleetStart+1234))
	files := fleetFiles(t)
	for query, skips := range map[string]bool{
		"within?WINDOW&all": true, "within?WINDOW&box=179.98,49.99,179.995,50.01": true, "within?WINDOW&box=179.99,49.99,-179.99,50.01&all": true,
		"within?from=0&circle=179.97,50,1km&all": true, "within?from=0&circle=180,50,900&count": true, "within?WINDOW&polygon&all": true,
		"within?WINDOW&polygon&interpolate=1m": true, "within?WINDOW&count&by=hour": true, "within?AT&polygon": true, "within?AT&max-age=30s": true,
		"within?AT&interpolate=2m&max-age=1s": true, "within?id=007&id=2&id=é": true, "within?predict=1711360000&id=a": true,
		"within?WINDOW&id=a&where=status=1": true, "nearest?WINDOW&point=180,50&polygon": true, "density?WINDOW&cell=0.01deg&polygon": true,
		"track?id=1&WINDOW&interpolate=1m&every=7s": true, "track?id=a&from=0&to=1": true, "travelled?WINDOW&polygon": true,
		"visits?WINDOW&polygon": true, "visits?WINDOW&polygon&interpolate=1m": true, "stays?WINDOW&distance=1500&min-dwell=1m": true,
		"trips?WINDOW&gap=40s": true, "flows?WINDOW&polygon&gap=40s": true, "pairs?WINDOW&distance=900": true, "pairs?WINDOW&distance=900&interpolate=1m": true,
		"crossings?WINDOW&line=179.99,49,179.99,51": true,

		"within?polygon": false, "within?from=-5m&id=a": false, "within?max-age=1m&id=a": false,
		"within?WINDOW&select=status": false, "pairs?distance=900&id=a&with-id=b": false,
	} {
		kind, params, _ := strings.Cut(spell.Replace(query), "?")
		values, _ := url.ParseQuery(params)
		c, in := request.Kind(kind).Descriptor().Command, request.Input{Values: values}
		if values.Has("polygon") {
			values.Del("polygon")
			in.Polygon = []byte(zone)
		}
		filter := c.Pushdown(in)
		if filter != nil != skips {
			t.Errorf("%s: the filter is %+v", query, filter)
		}
		if filter == nil {
			continue
		}
		want, _ := answerFromFile(t, files[0], c, in, nil)
		for _, file := range files {
			if got, skipped := answerFromFile(t, file, c, in, filter); skipped == 0 || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: after skipping %d rows of %.4s, got\n%.600s\nwant\n%.600s", query, skipped, file, fmt.Sprint(got), fmt.Sprint(want))
			}
		}
	}
}
