package uncertain

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

var plane, _ = fixed.NewSpace(geo.Plane(geo.Box{Min: geo.Point{X: -1000, Y: -1000}, Max: geo.Point{X: 1000, Y: 1000}}))

func never() bool { return false }

func prepare(t *testing.T, space *fixed.Space, r geo.Region) shape.Shape {
	t.Helper()
	s, err := shape.Prepare(space, r)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// sample returns a uniformly random point of a disc.
func sample(rng *rand.Rand, space *fixed.Space, c geo.Circle) geo.Point {
	east, north := math.Sincos(2 * math.Pi * rng.Float64())
	if !space.IsEarth() {
		d := c.Radius * math.Sqrt(rng.Float64())
		return geo.Point{X: c.Center.X + d*east, Y: c.Center.Y + d*north}
	}
	sin, cos := math.Sincos(2 * math.Asin(math.Sqrt(rng.Float64())*math.Sin(min(c.Radius/geo.EarthRadius, math.Pi)/2)))
	sinLat, cosLat := math.Sincos(c.Center.Y * math.Pi / 180)
	x, y, z := cosLat*cos-sinLat*sin*north, sin*east, sinLat*cos+cosLat*sin*north
	return geo.Point{X: math.Remainder(c.Center.X+math.Atan2(y, x)*180/math.Pi, 360), Y: math.Atan2(z, math.Hypot(x, y)) * 180 / math.Pi}
}

var arenas = []struct {
	space *fixed.Space
	geo.Circle
}{
	{plane, geo.Circle{Radius: 100}},
	{fixed.Earth, geo.Circle{Center: geo.Point{X: 10, Y: 50}, Radius: 300}},
	{fixed.Earth, geo.Circle{Center: geo.Point{X: 180, Y: -20}, Radius: 50_000}},
	{fixed.Earth, geo.Circle{Center: geo.Point{Y: 89}, Radius: 400_000}},
	{fixed.Earth, geo.Circle{Radius: 25_000_000}},
}

func TestWithinEqualsSampling(t *testing.T) {
	const samples = 20_000
	rng := seeded.Rand(1, 3)
	for _, a := range arenas {
		m := Meter{Space: a.space}
		point := func() geo.Point { return sample(rng, a.space, a.Circle) }
		for i := range 12 {
			disc, p, q := geo.Circle{Center: point(), Radius: a.Radius * rng.Float64()}, point(), point()
			region := []geo.Region{
				geo.Circle{Center: p, Radius: a.Radius * rng.Float64()},
				geo.Box{Min: geo.Point{X: min(p.X, q.X), Y: min(p.Y, q.Y)}, Max: geo.Point{X: max(p.X, q.X), Y: max(p.Y, q.Y)}},
				geo.Polygon{{Outline: geo.Ring{p, q, point(), point()}}},
			}[i%3]
			area, hits := prepare(t, a.space, region), 0
			for range samples {
				if pos, _ := a.space.Pos(sample(rng, a.space, disc)); area.Contains(pos) {
					hits++
				}
			}
			v, _ := m.Within(disc, area)
			if math.Abs(v.Probability-float64(hits)/samples) > 0.015 || hits > 0 && !v.Possible || hits < samples && v.Certain {
				t.Errorf("%v in %v: %+v, but %d of %d samples are", disc, region, v, hits, samples)
			}
		}
	}
}

func TestWithinEqualsTheLensOfTwoCircles(t *testing.T) {
	rng := seeded.Rand(2, 3)
	for _, a := range arenas {
		m := Meter{Space: a.space}
		for range 40 {
			disc := geo.Circle{Center: sample(rng, a.space, a.Circle), Radius: a.Radius * rng.Float64()}
			region := geo.Circle{Center: sample(rng, a.space, a.Circle), Radius: a.Radius * rng.Float64()}
			want := covered(a.space.IsEarth(), a.space.Distance(disc.Center, region.Center), disc.Radius, region.Radius)
			v, _ := m.Within(disc, prepare(t, a.space, region))
			if math.Abs(v.Probability-want) > 0.005 || v.Certain != (want == 1) || v.Possible != (want > 0) {
				t.Errorf("%v in %v: %+v, want %v", disc, region, v, want)
			}
		}
	}
}

func TestATinyRegionOrHoleIsNotOverlooked(t *testing.T) {
	m, disc := Meter{Space: plane}, geo.Circle{Radius: 500}
	square := func(lo, hi float64) geo.Ring {
		return geo.Ring{{X: lo, Y: lo}, {X: hi, Y: lo}, {X: hi, Y: hi}, {X: lo, Y: hi}}
	}
	want := 0.01 * 0.01 / (math.Pi * 500 * 500)
	if v, _ := m.Within(disc, prepare(t, plane, geo.Polygon{{Outline: square(7, 7.01)}})); math.Abs(v.Probability/want-1) > 0.01 {
		t.Errorf("a speck: %+v, want %v", v, want)
	}
	holed := geo.Polygon{{Outline: square(-900, 900), Holes: []geo.Ring{square(7, 7.01)}}}
	if v, _ := m.Within(disc, prepare(t, plane, holed)); v.Certain || math.Abs((1-v.Probability)/want-1) > 0.01 {
		t.Errorf("a pinhole: %+v, want 1-%v", v, want)
	}
}

func TestNearestEqualsSampling(t *testing.T) {
	const samples = 15_000
	rng := seeded.Rand(3, 3)
	for _, a := range arenas {
		for range 5 {
			ruler := a.space.Ruler(sample(rng, a.space, a.Circle))
			circles := make([]geo.Circle, 1+rng.IntN(8))
			discs, wins := make([]Disc, len(circles)), make([]float64, len(circles))
			for i := range circles {
				circles[i] = geo.Circle{Center: sample(rng, a.space, a.Circle), Radius: a.Radius * max(1.2*rng.Float64()-0.2, 0)}
				discs[i] = Disc{Object: i, Distance: ruler.ToPoint(circles[i].Center), Radius: circles[i].Radius}
			}
			for range samples {
				winner, least := 0, math.Inf(1)
				for i, c := range circles {
					if d := ruler.ToPoint(sample(rng, a.space, c)); d < least {
						winner, least = i, d
					}
				}
				wins[winner] += 1.0 / samples
			}
			discs, _ = Nearest(a.space, discs, never)
			var sum, sampled float64
			for _, d := range discs {
				sum, sampled = sum+d.Probability, sampled+wins[d.Object]
				if math.Abs(d.Probability-wins[d.Object]) > 0.017 {
					t.Errorf("%+v of %v won %v of the samples", d, circles, wins[d.Object])
				}
			}
			if math.Abs(sum-1) > 1e-9 || math.Abs(sampled-1) > 1e-9 {
				t.Errorf("%v: the probabilities sum to %v, and the candidates won %v", circles, sum, sampled)
			}
		}
	}
}

func TestNearestWithExactPositions(t *testing.T) {
	for name, c := range map[string]struct {
		discs []Disc
		want  []float64
	}{
		"ties share":           {[]Disc{{0, 5, 0, 0}, {1, 5, 0, 0}, {2, 6, 0, 0}}, []float64{0.5, 0.5}},
		"on the point":         {[]Disc{{0, 0, 0, 0}, {1, 0, 9, 0}}, []float64{1, 0}},
		"ties inside a disc":   {[]Disc{{0, 0, 10, 0}, {1, 5, 0, 0}, {2, 5, 0, 0}}, []float64{0.25, 0.375, 0.375}},
		"concentric":           {[]Disc{{0, 0, 1, 0}, {1, 0, 2, 0}}, []float64{0.875, 0.125}},
		"a speck and a region": {[]Disc{{0, 5, 1e-18, 0}, {1, 0, 10, 0}}, []float64{0.75, 0.25}},
	} {
		got, err := Nearest(plane, c.discs, never)
		if err != nil || len(got) != len(c.want) {
			t.Fatalf("%s: got %v, %v", name, got, err)
		}
		for _, d := range got {
			if !(math.Abs(d.Probability-c.want[d.Object]) < 1e-4) {
				t.Errorf("%s: got %+v, want %v", name, d, c.want[d.Object])
			}
		}
	}
	if _, err := Nearest(plane, []Disc{{Radius: 1}, {Radius: 2}}, func() bool { return true }); !errors.Is(err, query.ErrStopped) {
		t.Errorf("stopped: got %v", err)
	}
}
