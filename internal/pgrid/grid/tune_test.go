package grid

import (
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
)

func TestDenseSparseAndHotspotObjectsEachGetTheirLayer(t *testing.T) {
	const objects, side = 18_000, 1_000_000
	c := NewCore(Config{Space: fixed.Earth, Shards: 1})
	defer c.Close()
	random, rows := seeded.Rand(1, 1), make([]fixed.Row, objects)
	layers := []uint8{hotspotLayer, hotspotLayer, hotspotLayer, dense, dense, sparse}
	for i := range rows {
		reach := map[uint8]uint32{hotspotLayer: 1, dense: side, sparse: 100 * side}[layers[i%len(layers)]]
		rows[i] = fixed.Row{ID: geo.ID(i), Pos: fixed.At(random.Uint32N(reach), 1<<30+random.Uint32N(reach))}
	}
	apply(t, c, rows...)
	must(t, c.Review())
	must(t, c.Review()) // The first may have been under way.

	misplaced := 0
	must(t, c.Shard(0).Lock())
	for i := range rows {
		if c.Shard(0).objects.Find(geo.ID(i)).Layer()%cell.MaxLayers != layers[i%len(layers)] {
			misplaced++
		}
	}
	c.Shard(0).Unlock()
	l := c.present.newest()
	if small, large := l.Layer(dense).Size(), l.Layer(sparse).Size(); misplaced > objects/10 || small.Y+3 > large.Y {
		t.Errorf("%d objects in the wrong layer, and cells of %v and %v", misplaced, small, large)
	}
}

func TestACrowdsCellsFollowItsStepsButOnlySoFar(t *testing.T) {
	const objects, side = 20_000, 100_000 // a cell of 160 is about 9,000 steps across
	area := func(step uint32) int {
		c := NewCore(Config{Space: fixed.Earth, Shards: 1})
		defer c.Close()
		random, rows := seeded.Rand(1, 1), make([]fixed.Row, 0, 2*objects)
		for id := range geo.ID(objects) {
			to := fixed.At(random.Uint32N(side), 900_000_000+random.Uint32N(side))
			rows = append(rows, fixed.Row{ID: id, Pos: to + fixed.At(step, 0)}, fixed.Row{ID: id, Time: 1, Pos: to})
		}
		apply(t, c, rows...)
		must(t, c.Review())
		size := c.present.newest().Layer(dense).Size()
		return int(size.X + size.Y)
	}
	if short, long := area(10), area(1_000_000); long < short+2 || long > short+6 {
		t.Errorf("cells have an area of 2^%d with short steps and 2^%d with long ones", short, long)
	}
}
