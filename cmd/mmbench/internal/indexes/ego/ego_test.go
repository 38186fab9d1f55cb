package ego

import (
	"maps"
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestBothJoinsFindEachPairOnce(t *testing.T) {
	random := seeded.Rand(1, 1)
	for trial, centre := range []geo.Point{{}, {X: 180, Y: 40}, {Y: 90}, {X: -90}, {X: 13, Y: -52}, {X: 7}} {
		distance := []float64{0, 2, 50, 1e4, 3e6, 3e7}[(trial+random.IntN(6))%6]
		spread := max(distance, 0.01) * 20 / fixed.MetresPerDegree
		reports := make([]geo.Report, random.IntN(500))
		want := map[[2]geo.ID]int{}
		for i := range reports {
			p := geo.Point{X: math.Remainder(centre.X+spread*random.NormFloat64(), 360), Y: min(max(centre.Y+spread*random.NormFloat64(), -90), 90)}
			reports[i] = geo.Report{ID: geo.ID(i), Point: fixed.Earth.Point(index.Pos(p))}
			for _, other := range reports[:i] {
				if fixed.Earth.Distance(other.Point, reports[i].Point) <= distance {
					want[[2]geo.ID{other.ID, geo.ID(i)}]++
				}
			}
		}
		for _, star := range []float64{0, 1} {
			got := map[[2]geo.ID]int{}
			c := index.Config{Parameters: map[string]float64{"star": star, "threshold": float64(1 + random.IntN(8))}}
			if Join(c, reports, distance, func(a, b geo.ID) { got[[2]geo.ID{min(a, b), max(a, b)}]++ }); !maps.Equal(got, want) {
				t.Errorf("%v m round %v, %v: got %d pairs, want %d", distance, centre, c.Parameters, len(got), len(want))
			}
		}
	}
}

func TestOnlyEGOStarPrunesByTheActiveDimension(t *testing.T) {
	run := func(first, last uint64) []point { return []point{{cell: first << cellBits}, {cell: last << cellBits}} }
	a, b := run(1, 2), run(5, 6)
	if (&join{}).areApart(a, b) || !(&join{isStar: true}).areApart(a, b) || (&join{isStar: true}).areApart(a, run(3, 6)) {
		t.Error("runs over cells 1 to 2 and 5 to 6 are apart for EGO* alone, and neighbouring ones for neither")
	}
}
