package shape

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestCosLatitudeIsAsPreciseAsTheSine(t *testing.T) {
	random := seeded.Rand(8, 8)
	ys := []float64{-1, 0, 1, stepsPerAngle - 1, stepsPerAngle, NorthPole / 2, NorthPole - 1, NorthPole, NorthPole + 1}
	for range 10_000 {
		ys = append(ys, NorthPole*random.Float64(), math.Exp(20*random.Float64()))
	}
	for _, y := range ys {
		want := math.Sin(max(min(y, NorthPole-y), 0) * RadiansPerStep)
		if got := CosLatitude(y); math.Abs(got-want) > 1e-15*want || got > 1 {
			t.Fatalf("at %v: got %v, want %v", y, got, want)
		}
	}
}
