package geo_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestColumnGivesBackWhatWasAppended(t *testing.T) {
	cells := []geo.Value{geo.Null("a"), geo.Text("a", "x"), {Name: "a"}, geo.Number("a", 2.5), geo.Text("a", ""), geo.Null("a")}
	column := geo.Column{Name: "a"}
	for range 2 {
		column.Reset()
		for _, v := range cells {
			column.Append(v)
		}
		for i, want := range cells {
			if got := column.Value(i); got != want {
				t.Errorf("cell %d is %#v, want %#v", i, got, want)
			}
		}
	}
}

func TestNumbersPrintInTheirFewestDigits(t *testing.T) {
	for number, want := range map[float64]string{0: "0", 60: "60", -0.1: "-0.1", 367000140: "367000140", 1e21: "1e+21", 2e-7: "2e-07"} {
		if got := geo.Number("n", number).String(); got != want {
			t.Errorf("%v prints as %q, want %q", number, got, want)
		}
	}
}

func TestDistanceAndBearing(t *testing.T) {
	const degree = geo.EarthRadius * math.Pi / 180
	plane := geo.Plane(geo.Box{Max: geo.Point{X: 10, Y: 10}})
	for _, c := range []struct {
		space             geo.Space
		a, b              geo.Point
		distance, bearing float64
	}{
		{geo.Earth, geo.Point{X: 5, Y: 5}, geo.Point{X: 5, Y: 5}, 0, 0},
		{geo.Earth, geo.Point{X: 180, Y: 5}, geo.Point{X: -180, Y: 5}, 0, 0},
		{geo.Earth, geo.Point{X: 179.5}, geo.Point{X: -179.5}, degree, 90},
		{geo.Earth, geo.Point{X: 3, Y: 50}, geo.Point{X: 3, Y: 50 - 1e-7}, degree * 1e-7, 180},
		{geo.Earth, geo.Point{Y: 80}, geo.Point{X: 180, Y: 80}, 20 * degree, 0},
		{geo.Space{}, geo.Point{}, geo.Point{X: -90, Y: 45}, 90 * degree, 315},
		{plane, geo.Point{X: 4, Y: 4}, geo.Point{X: 3, Y: 3}, math.Sqrt2, 225},
	} {
		distance, bearing := c.space.Distance(c.a, c.b), c.space.Bearing(c.a, c.b)
		if math.Abs(distance-c.distance) > 1e-6 || math.Abs(bearing-c.bearing) > 1e-9 {
			t.Errorf("%v to %v: %v at %v degrees, want %v at %v", c.a, c.b, distance, bearing, c.distance, c.bearing)
		}
	}
}

func ExampleSpace_Distance() {
	london, paris := geo.Point{X: -0.1278, Y: 51.5074}, geo.Point{X: 2.3522, Y: 48.8566}
	fmt.Printf("%.0f km at %.0f degrees\n", geo.Earth.Distance(london, paris)/1000, geo.Earth.Bearing(london, paris))
	// Output: 344 km at 148 degrees
}
