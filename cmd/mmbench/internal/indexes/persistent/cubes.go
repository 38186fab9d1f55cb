package persistent

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var cubeSplits = splitsOf(0)

// RTree3D describes [NewRTree3D].
var RTree3D = index.Kind{
	Name: "3d-r-tree", Summary: "an R*-tree of a history, with time as a third axis", Experiment: "persistent",
	Parameters: []index.Parameter{cubeSplits, pages.Size, pages.Share},
}

// cubeTree scales time so that the history is as long as it is wide.
type cubeTree struct {
	*pages.Buffer
	answer
	tree        *rtree.Tree[cube, int32]
	splits      float64
	first, last geo.Time
	scale       float64
}

// NewRTree3D returns an empty three-dimensional R*-tree, the PPR-tree's baseline.
func NewRTree3D(c index.Config) Tree {
	buffer, size := pages.Open(c), pages.Capacity(c, entryBytes)
	return &cubeTree{
		Buffer: buffer, splits: cubeSplits.In(c),
		tree: rtree.New(rtree.Options[cube, int32]{Geometry: cubes{}, LeafSize: size, InnerSize: size, Fill: 0.4, Reinsert: 0.3, Buffer: buffer}),
	}
}

func (t *cubeTree) cube(r fixed.Rect, from, to geo.Time) cube {
	when := func(at geo.Time) float64 { return float64(min(at, t.last)-t.first) * t.scale }
	return cube{[3]float64{float64(r.Min.X()), float64(r.Min.Y()), when(from)}, [3]float64{float64(r.Max.X()), float64(r.Max.Y()), when(to)}}
}

func (t *cubeTree) Build(h *History) {
	t.answer = newAnswer(h)
	pieces := h.cut(t.splits)
	if len(pieces) == 0 {
		return
	}
	hull := pieces[0].box
	t.first, t.last = pieces[0].start, pieces[0].start
	for _, p := range pieces {
		hull, t.last = hull.Union(p.box), max(t.last, p.start)
	}
	t.scale = math.Sqrt(rtree.Area(hull)) / float64(t.last-t.first+1)
	for _, p := range pieces {
		t.tree.Insert(t.cube(p.box, p.start, p.end), p.record)
		t.Done()
	}
}

func (t *cubeTree) Search(dst []geo.ID, q Query) []geo.ID {
	t.found = dst
	t.number++
	wanted := t.cube(q.Rect, q.From, q.To)
	meets := func(c cube) bool { return shared(&c, &wanted) > 0 }
	t.tree.Walk(t.tree.Root, meets, func(leaf *rtree.Node[cube, int32]) bool {
		for i, c := range leaf.Boxes {
			if meets(c) {
				t.refine(leaf.Values[i], &q)
			}
		}
		return true
	})
	t.Done()
	return t.found
}

// A cube is a box in space and time. Each side counts as one longer, so none has no volume.
type cube struct{ low, high [3]float64 }

func (c cube) volume() float64 {
	return (c.high[0] - c.low[0] + 1) * (c.high[1] - c.low[1] + 1) * (c.high[2] - c.low[2] + 1)
}

func (c cube) margin() float64 {
	return c.high[0] - c.low[0] + c.high[1] - c.low[1] + c.high[2] - c.low[2]
}

// shared returns the volume that two cubes have in common.
func shared(a, b *cube) float64 {
	volume := 1.0
	for axis := range 3 {
		if a.low[axis] > b.high[axis] || b.low[axis] > a.high[axis] {
			return 0
		}
		volume *= min(a.high[axis], b.high[axis]) - max(a.low[axis], b.low[axis]) + 1
	}
	return volume
}

// cubes is the R*-tree's geometry in three dimensions.
type cubes struct{}

func (g cubes) Covers(outer, inner cube) bool { return g.Union(outer, inner) == outer }

func (cubes) Union(a, b cube) cube {
	for axis := range 3 {
		a.low[axis], a.high[axis] = min(a.low[axis], b.low[axis]), max(a.high[axis], b.high[axis])
	}
	return a
}

func (g cubes) Hull(boxes []cube) cube {
	hull := boxes[0]
	for _, b := range boxes[1:] {
		hull = g.Union(hull, b)
	}
	return hull
}

func orderBy(boxes []cube, key func(cube) float64) []int {
	order, keys := make([]int, len(boxes)), make([]float64, len(boxes))
	for i, b := range boxes {
		order[i], keys[i] = i, key(b)
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
	return order
}

func (g cubes) Choose(boxes []cube, b cube, ofLeaves bool) int {
	// The least enlarged leaves are tried for overlap. Volume only breaks ties.
	const candidates, tie = 8, 1e-9
	order := orderBy(boxes, func(c cube) float64 { return g.Union(c, b).volume() - c.volume() + tie*c.volume() })
	best, least := order[0], math.Inf(1)
	for at := 0; ofLeaves && at < min(len(order), candidates) && least > 0; at++ {
		i, added := order[at], 0.0
		grown := g.Union(boxes[i], b)
		for j := range boxes {
			if j != i {
				added += shared(&grown, &boxes[j]) - shared(&boxes[i], &boxes[j])
			}
		}
		if added < least {
			best, least = i, added
		}
	}
	return best
}

func (g cubes) Split(boxes []cube, least int) (order []int, cut int) {
	leastMargins := math.Inf(1)
	for axis := range 3 {
		if o, c, margins := g.divide(boxes, least, axis); margins < leastMargins {
			order, cut, leastMargins = o, c, margins
		}
	}
	return order, cut
}

// divide returns the division along an axis that overlaps least, and the margins of all.
func (g cubes) divide(boxes []cube, least, axis int) (best []int, bestCut int, margins float64) {
	cheapest, suffixes := []float64{math.Inf(1)}, make([]cube, len(boxes))
	for _, side := range []func(cube) float64{func(c cube) float64 { return c.low[axis] }, func(c cube) float64 { return c.high[axis] }} {
		order := orderBy(boxes, side)
		first, second := boxes[order[0]], boxes[order[len(order)-1]]
		for at, i := range slices.Backward(order) {
			second = g.Union(second, boxes[i])
			suffixes[at] = second
		}
		for cut := 1; cut <= len(order)-least; cut++ {
			if first, second = g.Union(first, boxes[order[cut-1]]), suffixes[cut]; cut < least {
				continue
			}
			margins += first.margin() + second.margin()
			if cost := []float64{shared(&first, &second), first.volume() + second.volume()}; slices.Compare(cost, cheapest) < 0 {
				best, bestCut, cheapest = order, cut, cost
			}
		}
	}
	return best, bestCut, margins
}

func (g cubes) Outliers(boxes []cube) []int {
	hull := g.Hull(boxes)
	return orderBy(boxes, func(c cube) (distance float64) {
		for axis := range 3 {
			d := c.low[axis] + c.high[axis] - hull.low[axis] - hull.high[axis]
			distance += d * d
		}
		return distance
	})
}
