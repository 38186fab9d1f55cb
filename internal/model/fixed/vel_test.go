package fixed_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestVelocitiesKeepTheirPrecisionAndSurviveASecondPacking(t *testing.T) {
	random := seeded.Rand(1, 1)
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

func TestPackingManyIsPackingEach(t *testing.T) {
	random := seeded.Rand(2, 2)
	odd := []float64{math.NaN(), math.Inf(1), math.Copysign(0, -1), 0, -1e-30, 180, -180, 90, 360, 359.97, fixed.MaxSpeed, 2 * fixed.MaxSpeed}
	number := func(least, most float64) float64 {
		if random.IntN(8) == 0 {
			return odd[random.IntN(len(odd))]
		}
		return least + (most-least)*random.Float64()
	}
	for range 2000 {
		reports, indexes := make([]geo.Report, 5), []int32{4, 0, 2}
		for i := range reports {
			reports[i] = geo.Report{
				ID: geo.ID(i), Time: geo.Time(random.Int64()) >> random.IntN(300) * geo.Time(1-2*random.IntN(2)),
				Point:    geo.Point{X: number(-181, 181), Y: number(-90, 90)},
				Velocity: geo.Velocity{Speed: number(0, 40), Heading: number(-20, 380), HasSpeed: random.IntN(4) > 0, HasHeading: random.IntN(4) > 0},
			}
		}
		got, want, all := []fixed.Row{{Vel: 1}, {Vel: 2}, {Vel: 3}}, make([]fixed.Row, 3), true
		for i, index := range indexes {
			if fixed.Earth.Pack(&want[i], &reports[index]) != nil {
				want[i], all = fixed.Tombstone(0, 0), false
			}
		}
		if _, _, gotAll := fixed.Earth.PackAll(got, reports, indexes); gotAll != all || !slices.Equal(got, want) {
			t.Fatalf("%+v became %+v, want %+v", reports, got, want)
		}
	}
}

func TestEverySpeedOfThreeDigitsHasItsOwnCode(t *testing.T) {
	for code := uint16(2); ; code++ {
		v := fixed.VelOf(code, 0).Velocity()
		if v.Speed > fixed.MaxSpeed {
			return
		}
		for _, v.Speed = range []float64{v.Speed, min(v.Speed*1.0004, fixed.MaxSpeed), max(v.Speed/1.0004, 1e-9)} {
			if got, err := fixed.PackVel(v); err != nil || got.SpeedCode() != code {
				t.Fatalf("%v has the code %d, %v; want %d", v.Speed, got.SpeedCode(), err, code)
			}
		}
	}
}
