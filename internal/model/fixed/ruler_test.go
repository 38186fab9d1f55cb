package fixed_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

// vincenty is the formula for a sphere that is well conditioned at every distance.
func vincenty(a, b geo.Point) float64 {
	sinA, cosA := math.Sincos(a.Y * math.Pi / 180)
	sinB, cosB := math.Sincos(b.Y * math.Pi / 180)
	sinX, cosX := math.Sincos((b.X - a.X) * math.Pi / 180)
	return geo.EarthRadius * math.Atan2(math.Hypot(cosB*sinX, cosA*sinB-sinA*cosB*cosX), sinA*sinB+cosA*cosB*cosX)
}

// eachPair checks pairs of points, from far apart to next to each other, in every scene.
func eachPair(t *testing.T, check func(t *testing.T, scene *draw.Scene, space *fixed.Space, a, b geo.Point)) {
	for _, scene := range draw.Scenes(1) {
		t.Run(scene.Name, func(t *testing.T) {
			space, _ := fixed.NewSpace(scene.Space)
			for i := range 10_000 {
				a := scene.Point()
				check(t, scene, space, a, scene.Near(a, 2/math.Pow(8, float64(i%6))))
			}
		})
	}
}

func TestDistancesAgreeWithAnotherFormula(t *testing.T) {
	eachPair(t, func(t *testing.T, _ *draw.Scene, space *fixed.Space, a, b geo.Point) {
		want := math.Hypot(a.X-b.X, a.Y-b.Y)
		if space.IsEarth() {
			want = vincenty(a, b)
		}
		if got := space.Distance(a, b); !(math.Abs(got-want) <= 1e-8+1e-12*want) {
			t.Fatalf("%v to %v is %v, want %v", a, b, got, want)
		}
	})
}

func TestNoPositionOfARectIsCloserThanItsLeast(t *testing.T) {
	eachPair(t, func(t *testing.T, scene *draw.Scene, space *fixed.Space, a, b geo.Point) {
		p, _ := space.Pos(a)
		q, _ := space.Pos(b)
		rect, ruler := fixed.Rect{Min: p, Max: p}.Union(fixed.Rect{Min: q, Max: q}), space.Ruler(scene.Point())
		x := rect.Min.X() + scene.Uint32N(rect.Max.X()-rect.Min.X()+1)
		y := rect.Min.Y() + scene.Uint32N(rect.Max.Y()-rect.Min.Y()+1)
		for _, pos := range []fixed.Pos{p, q, fixed.At(x, y), fixed.At(x, p.Y()), fixed.At(x, q.Y()), fixed.At(p.X(), y), fixed.At(q.X(), y)} {
			if least := ruler.Least(rect); !(least <= ruler.To(pos)) {
				t.Fatalf("%+v: %v is %v away, but the least is %v", ruler, space.Point(pos), ruler.To(pos), least)
			}
		}
	})
}

func TestAReachHoldsEveryPositionWithinIt(t *testing.T) {
	eachPair(t, func(t *testing.T, _ *draw.Scene, space *fixed.Space, a, b geo.Point) {
		pos, _ := space.Pos(b)
		ruler := space.Ruler(a)
		for _, distance := range []float64{ruler.To(pos), math.Inf(1)} {
			if !slices.ContainsFunc(ruler.AppendReach(nil, distance), func(r fixed.Rect) bool { return r.Contains(pos) }) {
				t.Fatalf("%v is beyond %v of %v", b, distance, a)
			}
		}
	})
}

func TestMeasuringTogetherChangesNoBit(t *testing.T) {
	eachPair(t, func(t *testing.T, _ *draw.Scene, space *fixed.Space, a, b geo.Point) {
		var positions [fixed.MeasuredAtOnce]fixed.Pos
		positions[0], _ = space.Pos(a)
		positions[1], _ = space.Pos(b)
		ruler, got := space.Ruler(a), make([]float64, 2)
		ruler.Measure(got, &positions)
		if want := []float64{ruler.To(positions[0]), ruler.To(positions[1])}; !slices.Equal(got, want) {
			t.Fatalf("%v to %v is %v, want %v", a, b, got, want)
		}
	})
}

func TestARectAcrossTheAntimeridianFromAPointIsNoDistanceAway(t *testing.T) {
	space := fixed.Earth
	for y := -89.0; y <= 89; y++ {
		for _, x := range []float64{-180, 180} {
			a, _ := space.Pos(geo.Point{X: -x, Y: y - 1})
			b, _ := space.Pos(geo.Point{X: -x * 0.99, Y: y + 1})
			rect, ruler := fixed.Rect{Min: a, Max: a}.Union(fixed.Rect{Min: b, Max: b}), space.Ruler(geo.Point{X: x, Y: y})
			if least := ruler.Least(rect); least != 0 {
				t.Fatalf("from %v, %v the least is %v", x, y, least)
			}
		}
	}
}
