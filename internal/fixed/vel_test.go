package fixed_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

func TestVelocitiesKeepTheirPrecisionAndSurviveASecondPacking(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 100_000 {
		v := geo.Moving(math.Pow(10, 24*random.Float64()-12), 2000*random.Float64()-1000)
		if i <= 24 {
			v.Speed = math.Pow10(i - 12)
		}
		packed, err := fixed.PackVel(v)
		got := packed.Velocity()
		turned := math.Abs(math.Remainder(got.Heading-v.Heading, 360))
		if err != nil || math.Abs(got.Speed-v.Speed) > max(0.005*v.Speed, 1e-9) || turned > 0.0501 || got.Heading < 0 || got.Heading >= 360 {
			t.Fatalf("%+v came back as %+v, %v", v, got, err)
		}
		if again, _ := fixed.PackVel(got); again != packed {
			t.Fatalf("%+v came back as %+v", got, again.Velocity())
		}
	}
}

func TestSpeedAndHeadingAreEachKnownOnTheirOwn(t *testing.T) {
	for _, v := range []geo.Velocity{{}, {HasSpeed: true}, {HasHeading: true}, {Speed: 12.3, HasSpeed: true}, geo.Moving(0, 0), geo.Moving(0.07, 359.9)} {
		packed, err := fixed.PackVel(v)
		if err != nil || packed.Velocity() != v || packed.IsStill() != (v.HasSpeed && v.Speed == 0) || packed.IsWhole() != (v.HasSpeed && v.HasHeading) {
			t.Errorf("%+v came back as %+v, %v", v, packed.Velocity(), err)
		}
	}
}

func TestTheStoredFormNeverChanges(t *testing.T) {
	var row fixed.Row
	report := geo.Report{ID: 7, Time: -1, Point: geo.Point{X: -74.02, Y: 40.69}, Velocity: geo.Moving(12.5, 90)}
	want := fixed.Row{ID: 7, Time: -1, Pos: 1_306_900_000<<32 | 1_059_800_000, Vel: 901<<16 | 9027}
	if err := fixed.Earth.Pack(&row, &report); err != nil || row != want || fixed.Earth.Report(row) != report {
		t.Errorf("got %+v, %v; want %+v", row, err, want)
	}
}
