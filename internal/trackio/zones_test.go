package trackio

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestZonesAreNamedAndKeepTheirHoles(t *testing.T) {
	const holed = `{"type":"MultiPolygon","coordinates":[[[[0,0,5],[9,0],[0,9]],[[1,1],[2,1],[1,2]]]]}`
	feature := func(members string) string { return `{"type":"Feature",` + members + `"geometry":` + holed + "}" }
	for _, c := range []struct{ file, property, want string }{
		{holed, "", "[{1 [{[{0 0} {9 0} {0 9}] [[{1 1} {2 1} {1 2}]]}] }]"},
		{"\ufeff" + collection(firstFeature, areaFeature), "", "[{A [{[{0 0} {1 0} {0 1}] []}] }]"},
		{`{"type":"GeometryCollection","geometries":[` + holed + "]}", "", "[{1 [{"},
		{feature(`"id":"z",`), "", "[{z "},
		{feature(`"properties":{"NAME":"Chad","code":148},`), "", "[{Chad "},
		{feature(`"properties":{"NAME":"Chad","code":148},`), "code", "[{148 "},
		{areaFeature, "code", `feature 1: it has no property "code" (--zone-name); it has "name"`},
		{firstFeature, "", "no Polygon"},
		{`{"type":"Polygon","coordinates":[[[0,0],[1,null],[0,1]]]}`, "", "lacks a coordinate"},
		{`{"type":"Polygon","coordinates":[[0,0],[1,0],[0,1]]}`, "", "not those of a Polygon"},
		{busFile, "", "not GeoJSON"},
	} {
		zones, err := ReadZones(strings.NewReader(c.file), "z", c.property)
		if got := fmt.Sprint(zones, err); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.file, got, c.want)
		}
	}
}

func TestAZoneOnEarthIsWhatAWebMapShows(t *testing.T) {
	e, err := engine.Open(engine.Options{NoHistory: true})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	random := seeded.Rand(11, 12)
	points := make([]geo.Point, 300)
	for i := range points {
		points[i] = geo.Point{X: 360*random.Float64() - 180, Y: 120*random.Float64() - 60}
		if err := e.Update(geo.Report{ID: geo.ID(i), Point: points[i]}); err != nil {
			t.Fatal(err)
		}
	}
	// The oracle counts crossings on a flat map.
	encloses := func(ring geo.Ring, p geo.Point) (odd bool) {
		for i, a := range ring {
			b := ring[(i+1)%len(ring)]
			odd = odd != (a.Y > p.Y != (b.Y > p.Y) && p.X < a.X+(p.Y-a.Y)/(b.Y-a.Y)*(b.X-a.X))
		}
		return odd
	}
	for round := range 90 {
		west, width := 1000*random.Float64()-700, 800*random.Float64()
		if round%3 == 0 {
			west, width = -180, 360
		}
		ring := make(geo.Ring, 3+random.IntN(4))
		for i := range ring {
			ring[i] = geo.Point{X: math.Round(west + width*random.Float64()), Y: 120*random.Float64() - 60}
		}
		var want []geo.ID
		for i, p := range points {
			if slices.ContainsFunc([]float64{-720, -360, 0, 360, 720, 1080}, func(shift float64) bool { return encloses(ring, geo.Point{X: p.X + shift, Y: p.Y}) }) {
				want = append(want, geo.ID(i))
			}
		}
		polygon, isInDoubt, _ := Zone{Polygon: geo.Polygon{{Outline: ring}}}.OnEarth(true)
		got, err := e.Now().In(polygon).IDs(nil)
		if slices.Sort(got); err != nil || isInDoubt || !slices.Equal(got, want) {
			t.Fatalf("%v as %v: got %v and %v, want %v", ring, polygon, got, err, want)
		}
	}
}

func TestOnlyALongEdgeIsInDoubt(t *testing.T) {
	for ring, want := range map[string]bool{
		"[-120,0],[120,0],[120,9]": true, "[ -90.3,0],[89.9,0],[0,9]": true, "[-1.2e2,0],[1.2e2,0],[0,9]": true,
		"[-90,0],[90,0],[0,9]": false, "[-180,0],[180,0],[0,9]": false, "[-120,-90],[120,-90],[0,9]": false, "[100,0],[300,0],[300,9]": false,
	} {
		text := `{"type":"Polygon","coordinates":[[` + ring + `]]}`
		zones, _ := ReadZones(strings.NewReader(text), "z", "")
		if _, got, err := zones[0].OnEarth(false); got != want || err != nil || want && !MayHaveLongEdges([]byte(text)) {
			t.Errorf("%s: got %v, %v", ring, got, err)
		}
	}
}

func TestAZoneIsConvertedFromWebMercatorAndNoOtherSystem(t *testing.T) {
	for crs, want := range map[string]string{"EPSG::3857": "{180 0}", "OGC:1.3:CRS84": "{2.0037508343e+07 0}", "EPSG::27700": "EPSG:27700"} {
		zones, _ := ReadZones(strings.NewReader(`{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:`+crs+`"}},
"features":[{"type":"Feature","geometry":{"type":"Polygon","coordinates":[[[1,0],[20037508.343,0],[1,1]]]}}]}`), "z", "")
		if polygon, _, err := zones[0].OnEarth(false); !strings.Contains(fmt.Sprint(polygon, err), want) {
			t.Errorf("%s: got %v, %v", crs, polygon, err)
		}
	}
}
