package request

import (
	"reflect"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestPagesOfTheNewKindsMakeUpTheirAnswers(t *testing.T) {
	local := fleetOn(t, 1)[0]
	for _, target := range []string{
		"track?id=2&id=bus-3&interpolate=5m&every=45s", "density?cell=0.001deg&from=-1h", "trips?gap=2m&id=2&id=4&id=6",
		"crossings?line=0.0015,-1,0.0015,1&id=2&id=4", "pairs?distance=20&from=-2m&interpolate=5m",
	} {
		var got []Row
		for after := ""; ; {
			page, next, err := ReadPage(t.Context(), local, mustParse(t, target+"&limit=7"+after))
			if err != nil {
				t.Fatal(err)
			}
			if got, after = append(got, page...), "&after="+next; next == "" {
				break
			}
		}
		if want := mustCollect(t, local.Answer(t.Context(), mustParse(t, target))); len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the pages have %d rows, which are not the answer's %d", target, len(got), len(want))
		}
	}
}

func TestTheMiddleOfAZone(t *testing.T) {
	square := func(west, east float64) geo.Part {
		return geo.Part{Outline: geo.Ring{{X: west}, {X: west, Y: 2}, {X: east, Y: 2}, {X: east}}}
	}
	for want, zone := range map[geo.Point]geo.Region{
		{X: 7, Y: 1}:    geo.Polygon{square(0, 1), square(5, 9), square(20, 21)},
		{X: -179, Y: 1}: geo.Polygon{square(179, -177)},
		{Y: 1}:          geo.Polygon{square(-180, 180)},
		{X: -175, Y: 5}: geo.Box{Min: geo.Point{X: 170}, Max: geo.Point{X: -160, Y: 10}},
		{X: 3}:          geo.Polygon{square(3, 3)},
	} {
		if got := middleOf(zone, false); got != want {
			t.Errorf("%v: got %v, want %v", zone, got, want)
		}
	}
}
