package render

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/paulmach/orb/encoding/wkb"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// spelled returns a Parquet file as lines: its columns, its geo metadata, and its rows.
func spelled(t *testing.T, data string) string {
	t.Helper()
	file, err := parquet.OpenFile(strings.NewReader(data), int64(len(data)))
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	var columns []string
	for _, field := range file.Schema().Fields() {
		columns = append(columns, field.Name()+":"+field.Type().Kind().String())
	}
	metadata, _ := file.Lookup("geo")
	fmt.Fprint(&text, strings.Join(columns, " "), "\n", strings.TrimPrefix(metadata, `{"version":"1.1.0","primary_column":"geometry","columns":{"geometry":{"encoding":"WKB",`))
	rows := make([]parquet.Row, file.NumRows()+1)
	n, err := parquet.NewReader(file).ReadRows(rows)
	if err != nil && !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	for _, row := range rows[:n] {
		geometry, _ := wkb.Unmarshal(row[len(row)-1].ByteArray()) // a null has none
		fmt.Fprintf(&text, "\n%s %s", row[:len(row)-1], appendGeometry(nil, geometry))
	}
	return text.String()
}

func TestParquetHasTypedColumnsAndAGeometry(t *testing.T) {
	for _, c := range []struct {
		space geo.Space
		r     request.Request
		rows  []request.Row
		want  string
	}{
		{
			r: request.Request{Kind: request.Trips, Select: []string{"draught", "Geometry"}},
			rows: []request.Row{
				{ID: "\xff", Last: 5, Distance: 1.23456, Count: 2, Line: []geo.Point{{X: 179}, {X: -179, Y: 2}}, Values: []geo.Value{geo.Number("", 7.5), geo.Number("", 1)}},
				{ID: "7", Line: []geo.Point{{}, {X: 1}}, Values: []geo.Value{geo.Null(""), geo.Text("", "=a")}},
			},
			want: `id:BYTE_ARRAY first:INT64 last:INT64 distance:DOUBLE reports:INT64 draught:DOUBLE Geometry_2:BYTE_ARRAY geometry:BYTE_ARRAY
"geometry_types":["MultiLineString","LineString"],"bbox":[-180,0,180,2]}}}
[� 0 5 1.235 2 7.5 1] {"type":"MultiLineString","coordinates":[[[179,0],[180,1]],[[-180,1],[-179,2]]]}
[7 0 0 0 0 <null> =a] {"type":"LineString","coordinates":[[0,0],[1,0]]}`,
		},
		{
			r:    request.Request{Kind: request.Density},
			rows: []request.Row{{Point: geo.Point{X: -182, Y: 84}, OtherPoint: geo.Point{X: -175, Y: 91}, Objects: 1, Count: 2}},
			want: `west:DOUBLE south:DOUBLE east:DOUBLE north:DOUBLE objects:INT64 reports:INT64 geometry:BYTE_ARRAY
"geometry_types":["Polygon"],"bbox":[-180,84,-175,90]}}}
[-182 84 -175 91 1 2] {"type":"Polygon","coordinates":[[[-180,84],[-175,84],[-175,90],[-180,90],[-180,84]]]}`,
		},
		{
			space: geo.Plane(geo.Box{Max: geo.Point{X: 1, Y: 1}}),
			r:     request.Request{Kind: request.Within, Count: true},
			rows:  []request.Row{{Count: 3}},
			want:  "count:INT64 geometry:BYTE_ARRAY\n" + `"geometry_types":[],"crs":null}}}` + "\n[3] null",
		},
	} {
		if got := spelled(t, written(t, Parquet, c.space, c.r, c.rows...)); got != c.want {
			t.Errorf("got\n%s\nwant\n%s", got, c.want)
		}
	}
}

func TestATextThatComesTooLateForItsParquetColumnIsAnError(t *testing.T) {
	value := geo.Number("", 1)
	_, err := Write(io.Discard, Parquet, geo.Earth, &request.Request{Kind: request.Within, Select: []string{"status"}}, func(yield func(request.Row, error) bool) {
		yield(request.Row{Values: []geo.Value{value}}, nil)
		value = geo.Text("", "free")
	})
	if err == nil || !strings.Contains(err.Error(), `"status" got a text`) {
		t.Errorf("got %v", err)
	}
}

func TestATracksLineHasItsSelectedColumnsByVertex(t *testing.T) {
	r := request.Request{Kind: request.Track, Select: []string{"times", "speed"}, SpeedUnit: 0.5}
	got := written(t, GeoJSON, geo.Earth, r,
		request.Row{ID: "a", Point: geo.Point{X: 179}, Velocity: geo.Moving(2, 0), Values: []geo.Value{geo.Text("", "x")}},
		request.Row{ID: "a", Point: geo.Point{X: -179}})
	if want := `"speed":[[4,4],[4,null]],"values.times":[["x","x"],["x",null]]}}`; !strings.Contains(got, want) {
		t.Errorf("got %s, want %s", got, want)
	}
}
