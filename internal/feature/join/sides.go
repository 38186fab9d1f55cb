package join

// A join of two sides keeps both in one grid. An item's side is part of its cell, and it
// looks up the cells of the other, so a crowd on one side does not meet itself.

import "github.com/mmgrid/mmgrid/geo"

// Sides makes a job a join of two sets, whose pairs have A of the first and B of the second.
// Its input is that of the first, followed by that of the second.
type Sides struct {
	// Split is where the second starts in the input.
	Split int
	// Same says that an ID is one object on both sides. It is then never paired with
	// itself, and a pair that matches both ways round comes once, as in a join of one set.
	Same bool
}

// sideOf returns the side of an index of the input: 0 or 1.
func (j *Job) sideOf(index int) uint8 {
	if j.Sides != nil && index >= j.Sides.Split {
		return 1
	}
	return 0
}

// noteSides records each object's side, given its index in the input.
func (g *grid) noteSides(objects int, index func(object int) int) {
	if g.Sides != nil {
		g.sides = make([]uint8, objects)
		for object := range g.sides {
			g.sides[object] = g.sideOf(index(object))
		}
	}
}

// ownSlab returns the slab under which the grid has an item, given that of its time.
// Flipping the lowest bit gives that of the other side.
func (g *grid) ownSlab(item int, slab int64) int64 {
	if g.sides == nil {
		return slab
	}
	return 2*slab + int64(g.sides[g.owners[item]])
}

// appendNear appends at least those items of later objects, in the slab, that may be paired
// with the item and whose balls come within reach of its ball of the given radius.
func (g *grid) appendNear(dst []uint32, item int, radius float64, slab int64) []uint32 {
	if g.sides == nil {
		return g.appendInSlab(dst, item, radius, slab)
	}
	side, kept := g.sides[g.owners[item]], dst
	dst = g.appendInSlab(dst, item, radius, g.ownSlab(item, slab)^1)
	kept = dst[:len(kept)]
	for _, other := range dst[len(kept):] {
		if g.sides[g.owners[other]] != side { // Buckets collide.
			kept = append(kept, other)
		}
	}
	return kept
}

// onBothSides returns the IDs that both sides have.
func (g *grid) onBothSides(k kind) map[geo.ID]bool {
	var sizes [2]int
	for _, side := range g.sides {
		sizes[side]++
	}
	var smaller uint8
	if sizes[1] < sizes[0] {
		smaller = 1
	}
	both := make(map[geo.ID]bool, sizes[smaller])
	for object, side := range g.sides {
		if side == smaller {
			both[k.id(object)] = false
		}
	}
	for object, side := range g.sides {
		if _, found := both[k.id(object)]; found && side != smaller {
			both[k.id(object)] = true
		}
	}
	return both
}

// withoutMirrors does what [Sides.Same] says. A pair whose objects are both on both sides
// waits for its mirror image, which lies close on the curve if there is one.
func (g *grid) withoutMirrors(k kind, pairs Pairs) Pairs {
	return func(yield func(Pair, error) bool) {
		both, waiting := g.onBothSides(k), map[[2]geo.ID]float64{}
		for pair, err := range pairs {
			mirror := [2]geo.ID{pair.B, pair.A}
			switch distance, isMirrored := waiting[mirror]; {
			case err != nil:
			case pair.A == pair.B:
				continue
			case isMirrored:
				delete(waiting, mirror)
				pair = g.lesserFirst(Pair{pair.A, pair.B, min(pair.Distance, distance)})
			case both[pair.A] && both[pair.B]:
				waiting[[2]geo.ID{pair.A, pair.B}] = pair.Distance
				continue
			}
			if !yield(pair, err) || err != nil {
				return
			}
		}
		for ids, distance := range waiting {
			if !yield(Pair{ids[0], ids[1], distance}, nil) {
				return
			}
		}
	}
}

func (j *Job) lesserFirst(p Pair) Pair {
	if j.Order.Compare(p.A, p.B) > 0 {
		p.A, p.B = p.B, p.A
	}
	return p
}
