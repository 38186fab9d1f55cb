package trackio

import (
	"fmt"
	"strings"
	"testing"
)

func TestZonesAreNamedAndKeepTheirHoles(t *testing.T) {
	const holed = `{"type":"MultiPolygon","coordinates":[[[[0,0,5],[9,0],[0,9]],[[1,1],[2,1],[1,2]]]]}`
	feature := func(members string) string { return `{"type":"Feature",` + members + `"geometry":` + holed + "}" }
	for _, c := range []struct{ file, property, want string }{
		{holed, "", "[{1 [{[{0 0} {9 0} {0 9}] [[{1 1} {2 1} {1 2}]]}]}]"},
		{"\ufeff" + collection(firstFeature, areaFeature), "", "[{A [{[{0 0} {1 0} {0 1}] []}]}]"},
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
