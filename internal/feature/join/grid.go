package join

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/internal/model/kdtree"
)

// A grid finds the items of later objects near an item.
//
// It is a spatial hash, whose cell is a cube in one slab of time and one level. Cells
// of one bucket are not told apart: a collision only yields a false or repeated
// candidate.
type grid struct {
	Job
	reach float64 // the chord of Distance

	first   []uint32        // for each object, and one more, its first item
	owners  []uint32        // for each item, its object
	centres []kdtree.Vector // for each item
	sides   []uint8         // for each object; nil without Sides
	levels  []level

	homes   []uint32 // for each item, its bucket
	starts  []uint32 // for each bucket, and one more, its first member
	members []uint32 // items, ascending within a bucket
}

// A level is consecutive objects whose items are of similar size, with cells to
// suit. Levels go from small to large, so an object never looks through cells
// much smaller than itself, and one fast object coarsens nobody else's cells.
type level struct {
	end     uint32  // the item after its last
	radius  float64 // no item of this or an earlier level is larger
	perSide float64
}

func (g *grid) objects() int { return len(g.first) - 1 }

// addLevel makes a level of the items up to end, which lie about spacing apart.
//
// Cells of twice the widest look-up keep it to two cells on each axis. Where items
// are sparse, larger cells mostly make it one, but not so large that a crowd
// somewhere else pays dearly.
func (g *grid) addLevel(end int, radius, spacing float64) {
	widest := g.reach + 2*radius
	side := min(max(4*spacing, 2.01*widest), 16*widest)
	g.levels = append(g.levels, level{uint32(end), radius, 1 / side})
}

// cell returns the number on one axis of the cell round a coordinate. The plane
// z = 0 runs through the middle of a cell.
func (l *level) cell(coordinate float64) int64 {
	const most = 1 << 50
	n := math.Floor(coordinate*l.perSide + 0.5)
	if math.Abs(n) > most {
		n = math.Copysign(most, n)
	}
	return int64(n)
}

// bucket is a locality-preserving hash. It scatters blocks of 8 by 8 by 8 cells but
// keeps each together, so that objects that are next on the curve use the same cache
// lines.
func (g *grid) bucket(l *level, slab, x, y, z int64) uint32 {
	h := uint64(x>>3)*0x9e3779b97f4a7c15 + uint64(y>>3)*0xc2b2ae3d27d4eb4f + uint64(z>>3)*0x165667b19e3779f9 +
		uint64(slab)*0xd6e8feb86659fd93 + uint64(l.end)
	h = (h ^ h>>32) * 0x9e3779b97f4a7c15
	return (uint32(h>>32) + uint32(x&7|y&7<<3|z&7<<6)) & uint32(len(g.starts)-2)
}

// fill sorts the items into buckets, once their centres and levels are set.
func (g *grid) fill(slab func(item int) int64) error {
	n := len(g.centres)
	g.starts, g.homes, g.members = make([]uint32, 1<<bits.Len(uint(n))+1), make([]uint32, n), make([]uint32, n)
	err := g.each(n, 2, func(item int) {
		l, c := &g.levelsFrom(item)[0], g.centres[item]
		g.homes[item] = g.bucket(l, g.ownSlab(item, slab(item)), l.cell(c.X), l.cell(c.Y), l.cell(c.Z))
	})
	if err != nil {
		return err
	}
	for _, home := range g.homes {
		g.starts[home]++
	}
	for b := 1; b < len(g.starts); b++ {
		g.starts[b] += g.starts[b-1]
	}
	for item := n - 1; item >= 0; item-- {
		g.starts[g.homes[item]]--
		g.members[g.starts[g.homes[item]]] = uint32(item)
	}
	return nil
}

func (g *grid) levelsFrom(item int) []level {
	levels := g.levels
	for int(levels[0].end) <= item {
		levels = levels[1:]
	}
	return levels
}

// lookUp is what finding the cells round an item costs, in rows read.
const lookUp = 16

// cost estimates the work of an object from the sizes of its items' buckets.
func (g *grid) cost(object int) (cost int) {
	for _, home := range g.homes[g.first[object]:g.first[object+1]] {
		cost += lookUp + int(g.starts[home+1]-g.starts[home])
	}
	return cost
}

// appendInSlab is appendNear for a slab as the grid has it, whatever the items' sides.
func (g *grid) appendInSlab(dst []uint32, item int, radius float64, slab int64) []uint32 {
	c, later := g.centres[item], g.first[g.owners[item]+1]
	levels := g.levelsFrom(item)
	for i := range levels {
		l := &levels[i]
		reach := g.reach + radius + l.radius
		x0, y0, z0 := l.cell(c.X-reach), l.cell(c.Y-reach), l.cell(c.Z-reach)
		x1, y1, z1 := l.cell(c.X+reach), l.cell(c.Y+reach), l.cell(c.Z+reach)
		for z := z0; z <= z1; z++ {
			for y := y0; y <= y1; y++ {
				for x := x0; x <= x1; x++ {
					b := g.bucket(l, slab, x, y, z)
					members := g.members[g.starts[b]:g.starts[b+1]]
					for m := len(members) - 1; m >= 0 && members[m] >= later; m-- {
						if g.centres[members[m]].Minus(c).Squared() <= reach*reach {
							dst = append(dst, members[m])
						}
					}
				}
			}
		}
	}
	return dst
}
