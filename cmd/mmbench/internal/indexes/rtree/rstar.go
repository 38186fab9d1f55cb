package rtree

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// overlapCandidates is how many of the least enlarged leaves are tried for overlap, as in the paper.
const overlapCandidates = 32

// RStar is the geometry of Beckmann, Kriegel, Schneider and Seeger's R*-tree. The
// zero value is ready, for one thread.
type RStar struct {
	rects
	suffixes []fixed.Rect
}

// Choose minimises the added overlap among leaves, and the added area above them.
func (g *RStar) Choose(boxes []fixed.Rect, b fixed.Rect, ofLeaves bool) int {
	best := LeastGrowth(boxes, b)
	if !ofLeaves || covers(boxes[best], b) {
		return best
	}
	least := addedOverlap(boxes, best, b, math.Inf(1))
	if least == 0 {
		return best
	}
	order := g.sorter.By(boxes, func(box fixed.Rect) uint32 { return math.Float32bits(float32(Growth(box, b))) })
	for _, i := range order[:min(len(order), overlapCandidates)] {
		if added := addedOverlap(boxes, i, b, least); added < least {
			if best, least = i, added; least == 0 {
				break
			}
		}
	}
	return best
}

// addedOverlap returns how much more box i overlaps the others once it takes in b.
// It stops counting at enough.
func addedOverlap(boxes []fixed.Rect, i int, b fixed.Rect, enough float64) (added float64) {
	grown := boxes[i].Union(b)
	for j, other := range boxes {
		if Meets(grown, other) && j != i {
			if added += overlap(grown, other) - overlap(boxes[i], other); added >= enough {
				break
			}
		}
	}
	return added
}

// A division is a cut in the order of one side, and its cost: the overlap of the
// groups, then their area, then how uneven they are.
type division struct {
	side func(fixed.Rect) uint32
	cut  int
	cost [3]float64
}

// Split takes the axis whose divisions have the least margins, and its cheapest division.
func (g *RStar) Split(boxes []fixed.Rect, least int) ([]int, int) {
	sorts := 1 // for points, the upper sides give the same order as the lower
	if slices.ContainsFunc(boxes, func(b fixed.Rect) bool { return b.Min != b.Max }) {
		sorts = 2
	}
	across, marginsAcross := g.divide(boxes, least, []func(fixed.Rect) uint32{West, east}[:sorts])
	best, margins := g.divide(boxes, least, []func(fixed.Rect) uint32{South, north}[:sorts])
	if marginsAcross < margins {
		best = across
	}
	return g.sorter.By(boxes, best.side), best.cut
}

func (g *RStar) divide(boxes []fixed.Rect, least int, sides []func(fixed.Rect) uint32) (best division, margins float64) {
	best.cost[0] = math.Inf(1)
	g.suffixes = slices.Grow(g.suffixes[:0], len(boxes))[:len(boxes)]
	for _, side := range sides {
		order := g.sorter.By(boxes, side)
		first, second := boxes[order[0]], boxes[order[len(order)-1]]
		for at, i := range slices.Backward(order) {
			second = second.Union(boxes[i])
			g.suffixes[at] = second
		}
		for cut := 1; cut <= len(order)-least; cut++ {
			if first, second = first.Union(boxes[order[cut-1]]), g.suffixes[cut]; cut < least {
				continue
			}
			margins += margin(first) + margin(second)
			cost := [3]float64{overlap(first, second), Area(first) + Area(second), math.Abs(float64(len(order) - 2*cut))}
			if slices.Compare(cost[:], best.cost[:]) < 0 {
				best = division{side, cut, cost}
			}
		}
	}
	return best, margins
}

func margin(r fixed.Rect) float64 {
	width, height := Sides(r)
	return width + height
}
