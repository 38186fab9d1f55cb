package index

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestMetricAgreesWithTheEngineAndBoundsBoxes(t *testing.T) {
	random := seeded.Rand(1, 2)
	near := func(p geo.Point, degrees float64) geo.Point {
		return geo.Point{
			X: math.Remainder(p.X+random.NormFloat64()*degrees, 360),
			Y: min(max(p.Y+random.NormFloat64()*degrees, -90), 90),
		}
	}
	for range 50_000 {
		size := math.Pow(10, random.Float64()*6-4)
		from := near(geo.Point{}, 60)
		a, b, m := near(from, size), near(from, size), NewMetric(from)
		key, want := m.Point(a.X, a.Y), fixed.Earth.Distance(from, a)
		if got := Metres(key); !(math.Abs(got-want) < 1e-4) && want < 1.9e7 {
			t.Fatalf("from %v to %v is %v m, want %v", from, a, got, want)
		}
		if bound := m.Box(min(a.X, b.X), min(a.Y, b.Y), max(a.X, b.X), max(a.Y, b.Y)); bound > key+1e-24 {
			t.Fatalf("from %v, the box of %v and %v is at %v but its corner at %v", from, a, b, bound, key)
		}
	}
}
