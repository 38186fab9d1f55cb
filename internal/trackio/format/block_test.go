package format

import (
	"math"
	"strconv"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestASingleIsTheDecimalThatItPrintsAs(t *testing.T) {
	random := seeded.Rand(1, 2)
	for i := range 100_000 {
		f := float32(math.Ldexp(random.NormFloat64(), random.IntN(40)-20))
		if i%2 == 0 {
			f = float32(math.Round(float64(f)*1000) / 1000)
		}
		want, _ := strconv.ParseFloat(strconv.FormatFloat(float64(f), 'g', -1, 32), 64)
		if got := shortest(float64(f)); got != want {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
