package fixed_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func plane(west, south, east, north float64) geo.Space {
	return geo.Plane(geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: east, Y: north}})
}

func TestSevenDecimalsComeBackUnchanged(t *testing.T) {
	random := seeded.Rand(1, 1)
	for range 100_000 {
		p := geo.Point{X: float64(random.Int64N(360e7)-180e7) / 1e7, Y: float64(random.Int64N(180e7+1)-90e7) / 1e7}
		if pos, ok := fixed.Earth.Pos(p); !ok || fixed.Earth.Point(pos) != p {
			t.Fatalf("%v came back as %v", p, fixed.Earth.Point(pos))
		}
	}
}

func TestTheAntimeridianIsStoredAsWest(t *testing.T) {
	for _, x := range []float64{-180, 180, 179.99999996} {
		if pos, ok := fixed.Earth.Pos(geo.Point{X: x}); !ok || fixed.Earth.Point(pos).X != -180 {
			t.Errorf("%v is stored as %v", x, fixed.Earth.Point(pos))
		}
	}
}

func TestAPlaneTakesTheFinestStepThatFits(t *testing.T) {
	for g, perUnit := range map[geo.Space]float64{
		plane(0, 0, 1, 1):                 1e9,
		plane(0, 0, 4294, 1):              1e6,
		plane(0, 0, 1, 4295):              1e5,
		plane(-500, -500, 1500, 1500):     1e6,
		plane(0, 0, 4e11, 4e11):           1e-2,
		plane(1e9, 1e9, 1e9+1, 1e9+1):     1e6, // A float64 holds nothing finer there.
		plane(0, 0, math.MaxUint32-1, 10): 1,
	} {
		s, err := fixed.NewSpace(g)
		if err != nil || s.StepsPerUnit() != perUnit {
			t.Fatalf("%v: %+v, %v", g, s, err)
		}
		for _, corner := range []geo.Point{g.Bounds().Min, g.Bounds().Max} {
			if pos, ok := s.Pos(corner); !ok || s.Point(pos) != corner || !s.All().Contains(pos) || s.All().Contains(fixed.Nowhere) {
				t.Errorf("%v: the corner %v came back as %v", g, corner, s.Point(pos))
			}
		}
	}
}

func TestPlanesWithoutAFiniteAreaAreRefused(t *testing.T) {
	for _, g := range []geo.Space{
		plane(0, 0, 0, 0), plane(0, 5, 1, 4), plane(0, 0, math.NaN(), 1), plane(0, 0, 1, math.Inf(1)),
		plane(-1e308, 0, 1e308, 1), plane(0, 0, 1e40, 1),
	} {
		if _, err := fixed.NewSpace(g); err == nil {
			t.Errorf("%v is accepted", g)
		}
	}
}

func TestBadReportsAreRefusedByCause(t *testing.T) {
	for cause, r := range map[string]geo.Report{
		"latitude 121.4 is outside -90..90": {Point: geo.Point{Y: 121.4}},
		"longitude NaN is not a finite":     {Point: geo.Point{X: math.NaN()}},
		"longitude -Inf is not a finite":    {Point: geo.Point{X: math.Inf(-1)}},
		"is it in milliseconds":             {Time: geo.MaxTime + 1},
		"speed -1 is outside":               {Velocity: geo.Moving(-1, 0)},
		"speed NaN":                         {Velocity: geo.Moving(math.NaN(), 0)},
		"heading +Inf":                      {Velocity: geo.Moving(1, math.Inf(1))},
	} {
		if err := fixed.Earth.Pack(new(fixed.Row), &r); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestAWindowHoldsExactlyItsMeridiansHoweverItWraps(t *testing.T) {
	const grain = fixed.EarthWidth / 12
	for west := -30; west < 30; west++ {
		for east := west; east < west+14; east++ {
			rects := fixed.Earth.AppendWindow(nil, float64(west)*grain, -5, float64(east)*grain, 5)
			for x := range 12 {
				holders := slices.DeleteFunc(slices.Clone(rects), func(r fixed.Rect) bool { return !r.Contains(fixed.At(uint32(x)*grain, 0)) })
				if inside := (x-west+36)%12 <= east-west; len(holders) > 1 || inside != (len(holders) == 1) {
					t.Fatalf("twelfths %d to %d: %d is in %v", west, east, x, holders)
				}
			}
		}
	}
}
