package shape_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/paulmach/orb"
	orbgeo "github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestPolygonsAtTheAntimeridianAndThePoles(t *testing.T) {
	for _, c := range []struct {
		name             string
		outline, in, out geo.Ring
	}{
		{"the short way", ring(-178, -60, -177.5, -62, 170, -62, 171, -60), ring(176, -61, 180, -61, -179, -60), ring(-176, -61, 0, -61)},
		{"up to 180", ring(170, 0, 180, 0, 180, 10, 170, 10), ring(-180, 5, 180, 10), ring(-179.9999999, 5)},
		{"a band", ring(-180, 0, 180, 0, 180, 10, -180, 10), ring(0, 5, 180, 5, -90, 10), ring(0, 11)},
		{"along a pole", ring(-100, 90, 100, 90, 100, 80, 0, 80, -100, 80), ring(0, 85, 99, 90), ring(180, 85)},
		{"closed at a pole", ring(-180, -70, -60, -75, 60, -65, 180, -70, 180, -90, -180, -90), ring(0, -80, 180, -80, 7, -90), ring(0, -60)},
		{"round the north", ring(0, 70, 120, 70, -120, 70), ring(0, 80, 180, 70, 33, 90), ring(0, 69, 0, -90)},
		{"round the south", ring(0, -70, 120, -70, -120, -70), ring(0, -80, 180, -70, 33, -90), ring(0, -69, 0, 90)},
		{"a hair past 180", ring(179, 0, 180.00000000000006, 0, 180, 1), ring(180, 0), ring(179, 1)},
		{"smaller than a step", ring(1, 1, 1+1e-9, 1, 1, 1+1e-9), ring(1, 1), ring(1.0000001, 1)},
	} {
		polygon := geo.Polygon{{Outline: c.outline}}
		s, r := prepare(t, fixed.Earth, polygon), oracle.New(geo.Earth).Region(polygon)
		for i, p := range append(c.in, c.out...) {
			pos, _ := fixed.Earth.Pos(p)
			if want := i < len(c.in); s.Contains(pos) != want || r.Contains(p) != want {
				t.Errorf("%s: %v: shape says %v and oracle %v", c.name, p, s.Contains(pos), r.Contains(p))
			}
		}
	}
}

func TestEdgesAreExactAcrossAWholePlane(t *testing.T) {
	space := spaceOf(t, geo.Plane(box(0, 0, 4e9, 4e9)))
	// Each point misses the long edge by less than a float64 product can tell.
	s := prepare(t, space, geo.Polygon{{Outline: ring(0, 0, 3999999999, 3999999998, 3999999999, 0)}})
	if s.Contains(fixed.At(1, 1)) || !s.Contains(fixed.At(3999999998, 3999999997)) {
		t.Error("a point beside the edge is on the wrong side")
	}
	s = prepare(t, space, geo.Polygon{{Outline: ring(0, 0, 3999999999, 3999999998, 0, 3999999998)}})
	if !s.Contains(fixed.At(1, 1)) || s.Contains(fixed.At(3999999998, 3999999997)) {
		t.Error("a point beside the edge is taken to be on it")
	}
}

func TestAStepMeetsWhatItOnlyTouches(t *testing.T) {
	space := spaceOf(t, geo.Plane(box(0, 0, 4e9, 4e9)))
	holed := geo.Polygon{{Outline: ring(10, 10, 20, 10, 20, 20, 10, 20), Holes: []geo.Ring{ring(12, 12, 18, 12, 18, 18, 12, 18)}}}
	for _, c := range []struct {
		region         geo.Region
		x0, y0, x1, y1 uint32
		want           bool
	}{
		{box(10, 10, 20, 20), 7, 13, 14, 6, true},
		{box(10, 10, 20, 20), 9, 10, 10, 9, false},
		{holed, 7, 13, 14, 6, true},
		{holed, 9, 10, 10, 9, false},
		{holed, 0, 20, 30, 20, true},
		{holed, 13, 13, 17, 16, false},
		{holed, 11, 11, 11, 11, true},
		{geo.Circle{Center: geo.Point{X: 10, Y: 10}, Radius: 5}, 0, 15, 30, 15, true},
		{geo.Circle{Center: geo.Point{X: 10, Y: 10}, Radius: 5}, 0, 16, 30, 15, false},
	} {
		if step := shape.Step(space, fixed.At(c.x0, c.y0), fixed.At(c.x1, c.y1)); shape.Meets(prepare(t, space, c.region), step) != c.want {
			t.Errorf("%v and %v: want %v", step, c.region, c.want)
		}
	}
}

// coast returns a ring of n vertices and the given radius in degrees, with bays
// at every scale. Spikes makes each vertex's radius random by that share.
func coast(n int, centre geo.Point, radius, spikes float64) geo.Ring {
	random, r := seeded.Rand(1, 1), make(geo.Ring, n)
	for i := range r {
		angle, reach := 2*math.Pi*float64(i)/float64(n), 1-spikes*random.Float64()
		for wave := 3.0; wave < float64(n)/4; wave *= 3 {
			reach *= 1 + math.Sin(wave*angle+wave)/(2*wave)
		}
		r[i] = geo.Point{X: centre.X + radius*reach*math.Cos(angle), Y: centre.Y + radius*reach*math.Sin(angle)}
	}
	return r
}

func orbRing(r geo.Ring) (out orb.Ring) {
	for _, p := range slices.Concat(r, r[:1]) {
		out = append(out, orb.Point{math.Round(p.X*1e7) / 1e7, math.Round(p.Y*1e7) / 1e7})
	}
	return out
}

func TestLargePolygonsAgreeWithOrb(t *testing.T) {
	random, centre := seeded.Rand(2, 2), geo.Point{X: 10, Y: 50}
	for _, spikes := range []float64{0, 0.01, 0.6} {
		outline, hole := coast(20_000, centre, 1, spikes), coast(500, centre, 0.2, spikes)
		s := prepare(t, fixed.Earth, geo.Polygon{{Outline: outline, Holes: []geo.Ring{hole}}})
		theirs := orb.Polygon{orbRing(outline), orbRing(hole)}
		for range 1500 {
			near := [...]geo.Ring{outline, hole}[random.IntN(2)]
			v, by := near[random.IntN(len(near))], math.Pow(10, -4*random.Float64())
			pos, _ := fixed.Earth.Pos(geo.Point{X: v.X + by*random.NormFloat64(), Y: v.Y + by*random.NormFloat64()})
			if p := fixed.Earth.Point(pos); s.Contains(pos) != planar.PolygonContains(theirs, orb.Point{p.X, p.Y}) {
				t.Fatalf("spikes %v: %v: got %v", spikes, p, s.Contains(pos))
			}
		}
	}
}

func TestCirclesAgreeWithOrb(t *testing.T) {
	random := seeded.Rand(3, 3)
	for range 5000 {
		centre := geo.Point{X: 360*random.Float64() - 180, Y: 178*random.Float64() - 89}
		radius := math.Pow(10, 1+6*random.Float64())
		s := prepare(t, fixed.Earth, geo.Circle{Center: centre, Radius: radius})
		for _, beyond := range []float64{-0.1, 0.1} {
			p := orbgeo.PointAtBearingAndDistance(orb.Point{centre.X, centre.Y}, 360*random.Float64(), (radius+beyond)*orb.EarthRadius/geo.EarthRadius)
			if pos, _ := fixed.Earth.Pos(geo.Point{X: math.Remainder(p[0], 360), Y: p[1]}); s.Contains(pos) != (beyond < 0) {
				t.Fatalf("%v is %v m beyond %v m from %v", p, beyond, radius, centre)
			}
		}
	}
}

func BenchmarkPrepare(b *testing.B) {
	centre := geo.Point{X: 10, Y: 50}
	for name, r := range map[string]geo.Region{
		"box":           box(10, 50, 10.02, 50.02),
		"circle":        geo.Circle{Center: centre, Radius: 1000},
		"known polygon": geo.Polygon{{Outline: coast(50_000, centre, 1, 0)}},
	} {
		b.Run(name, func(b *testing.B) {
			cache := shape.NewCache(fixed.Earth, shape.CacheBudget)
			_, _ = cache.Prepare(r, nil)
			for b.Loop() {
				_, _ = cache.Prepare(r, nil)
			}
		})
	}
	for name, outline := range map[string]geo.Ring{"24": coast(24, centre, 1, 0), "50000": coast(50_000, centre, 1, 0), "50000 spiky": coast(50_000, centre, 1, 0.5)} {
		b.Run("new polygon of "+name, func(b *testing.B) {
			for b.Loop() {
				outline[0].X += 1e-7
				_, _ = shape.Prepare(fixed.Earth, geo.Polygon{{Outline: outline}})
			}
		})
	}
}

func BenchmarkContains(b *testing.B) {
	centre, random := geo.Point{X: 10, Y: 50}, seeded.Rand(4, 4)
	var positions [1 << 14]fixed.Pos
	for i := range positions {
		positions[i], _ = fixed.Earth.Pos(geo.Point{X: 9.99 + 0.02*random.Float64(), Y: 49.99 + 0.02*random.Float64()})
	}
	for name, r := range map[string]geo.Region{
		"circle":      geo.Circle{Center: centre, Radius: 800},
		"6":           geo.Polygon{{Outline: coast(6, centre, 0.01, 0)}},
		"24":          geo.Polygon{{Outline: coast(24, centre, 0.01, 0)}},
		"50000":       geo.Polygon{{Outline: coast(50_000, centre, 0.01, 0)}},
		"50000 spiky": geo.Polygon{{Outline: coast(50_000, centre, 0.01, 0.5)}},
	} {
		s := prepare(b, fixed.Earth, r)
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				s.Contains(positions[i%len(positions)])
			}
		})
	}
}

func TestNegativeZeroIsZero(t *testing.T) {
	space := spaceOf(t, geo.Plane(box(0, 0, 4e9, 4e9)))
	s, zero := prepare(t, space, geo.Polygon{{Outline: ring(-9, -9, 0, -7, 9, -9, 0, 9)}}), math.Copysign(0, -1)
	for y := -9.0; y <= 9; y++ {
		if s.ContainsXY(shape.XY{X: zero, Y: y}) != (y >= -7) {
			t.Errorf("wrong at -0,%v", y)
		}
	}
}

func TestCountriesAgreeWithOrb(t *testing.T) {
	folder := os.Getenv("MMGRID_SHARED")
	if folder == "" {
		t.Skip("MMGRID_SHARED is not set")
	}
	text, err := os.ReadFile(filepath.Join(folder, "data", "countries.geojson"))
	if err != nil {
		t.Fatal(err)
	}
	var countries struct {
		Features []struct {
			Geometry struct {
				Type        string
				Coordinates json.RawMessage
			}
		}
	}
	if err := json.Unmarshal(text, &countries); err != nil {
		t.Fatal(err)
	}
	random := seeded.Rand(5, 5)
	for _, country := range countries.Features {
		var theirs orb.MultiPolygon
		coordinates := string(country.Geometry.Coordinates)
		if country.Geometry.Type == "Polygon" {
			coordinates = "[" + coordinates + "]"
		}
		if err := json.Unmarshal([]byte(coordinates), &theirs); err != nil {
			t.Fatal(err)
		}
		s, b := prepare(t, fixed.Earth, fromOrb(theirs)), theirs.Bound()
		for range 1000 {
			p := geo.Point{X: b.Min[0] + (b.Max[0]-b.Min[0])*random.Float64(), Y: b.Min[1] + (b.Max[1]-b.Min[1])*random.Float64()}
			if pos, _ := fixed.Earth.Pos(p); s.Contains(pos) != planar.MultiPolygonContains(theirs, orb.Point{p.X, p.Y}) {
				t.Fatalf("%v in the country at %v: got %v", p, b, s.Contains(pos))
			}
		}
	}
}

func fromOrb(parts orb.MultiPolygon) (polygon geo.Polygon) {
	for _, part := range parts {
		rings := make([]geo.Ring, len(part))
		for i, r := range part {
			for _, p := range r {
				rings[i] = append(rings[i], geo.Point{X: p[0], Y: p[1]})
			}
		}
		polygon = append(polygon, geo.Part{Outline: rings[0], Holes: rings[1:]})
	}
	return polygon
}
