package moving

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// Each box has a corner within a few steps of a path, at any speed, also past a pole or the antimeridian.
func TestTheTestAgreesWithTheEngineAndAnEnlargedWindowHoldsEveryMatch(t *testing.T) {
	random, corner, matches := seeded.Rand(3, 4), fixed.Earth.All().Max, 0
	scale := func(most float64) float64 { return math.Exp2(most * random.Float64()) }
	velocity := func() float64 { return float64(random.IntN(3)-1) * scale(20) / 64 }
	sides := func(v, end uint32) (least, most uint32) {
		from := float64(v) + float64(random.IntN(9)-4)
		to := from + scale(24)*float64(2*random.IntN(2)-1)
		return uint32(max(min(from, to, float64(end)), 0)), uint32(min(max(from, to, 0), float64(end)))
	}
	for range 20_000 {
		path := motion.Path{Pos: fixed.At(random.Uint32N(corner.X()), random.Uint32N(corner.Y())), VX: velocity(), VY: velocity()}
		from, span := geo.Time(scale(20)), geo.Time(scale(18))
		near := index.Ahead(path, from+geo.Time(random.Int64N(int64(span)+1)))
		west, east := sides(near.X(), corner.X())
		south, north := sides(near.Y(), corner.Y())
		q, err := NewQuery(geo.Box{Min: fixed.Earth.Point(fixed.At(west, south)), Max: fixed.Earth.Point(fixed.At(east, north))}, from, from+span)
		if err != nil {
			t.Fatal(err)
		}
		_, _, want := q.sweep.First(path)
		if q.Passes(&path) != want {
			t.Fatalf("%+v meets %v from %d for %d: %v", path, q.Rect, from, span, want)
		}
		if reference := geo.Time(scale(21)); want {
			if matches++; !q.Enlarge(SpreadOf(&path), reference).Contains(index.Ahead(path, reference)) {
				t.Fatalf("%+v meets %v from %d for %d, and is outside the window at %d", path, q.Rect, from, span, reference)
			}
		}
	}
	if matches < 1000 {
		t.Errorf("only %d paths matched", matches)
	}
}
