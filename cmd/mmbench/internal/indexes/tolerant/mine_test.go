package tolerant

import (
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestEachBuildingBecomesARegionAndAStreetDoesNot(t *testing.T) {
	const people, samples = 20, 100
	at := func(east, north float64) fixed.Rect {
		return rtree.Point(index.Pos(geo.Point{X: east / fixed.MetresPerDegree, Y: north / fixed.MetresPerDegree}))
	}
	m, random := newMiner(index.Config{Bounds: geo.Box{Max: geo.Point{X: 0.01, Y: 0.01}}}), seeded.Rand(1, 2)
	for sample := range samples {
		// All walk for ten samples from one room of 15 m to another.
		way := 100 * float64(min(max(sample-45, 0), 10))
		for person := range people {
			m.observe(person, at(way+15*random.Float64(), way+15*random.Float64()), geo.Time(sample)*20_000)
		}
	}
	regions := m.mine(20 * samples)
	if len(regions) != 2 || rtree.SmallestCover(regions, at(7, 7)) < 0 || rtree.SmallestCover(regions, at(1007, 1007)) < 0 {
		t.Errorf("the regions are %v", regions)
	}
}
