package bottomup

import (
	"cmp"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	theta      = index.Parameter{Name: "theta", Usage: "metres of a move from which a sibling is tried before an extension", Default: 300, Max: 1e8}
	companions = index.Parameter{Name: "companions", Usage: "the most other entries that follow one to a sibling", Max: 4096, Whole: true}
	climb      = index.Parameter{Name: "climb", Usage: "the most levels that an update ascends before it starts from the root", Default: 64, Max: 64, Whole: true}
)

// GBU is the generalized bottom-up update, later called the FUR-tree.
var GBU = index.Kind{
	Name:       "gbu",
	Summary:    "an R-tree on disk whose updates extend a leaf, shift, or climb a summary in memory",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(epsilon, theta, companions, climb, tableOnDisk),
	Open: func(c index.Config) (index.Index, error) {
		t := &generalized{scale: rtree.ScaleOf(c.Bounds), epsilon: epsilon.In(c), theta: theta.In(c), climb: climb.IntIn(c), companions: companions.IntIn(c)}
		t.Open(c, tableOnDisk.In(c) == 1)
		return t.Opened(t)
	},
}

type generalized struct {
	rtree.Located
	scale             rtree.Scale
	epsilon, theta    float64
	climb, companions int
}

func (t *generalized) Update(_ int, batch []geo.Report) error {
	t.Apply(batch, t.leave)
	return nil
}

func (t *generalized) leave(leaf *rtree.IDNode, slot int, to fixed.Rect) {
	if !t.Root.Bounds.Covers(to) { // which holds for a root that is a leaf
		t.Relocate(leaf, slot, to)
		return
	}
	first, second := t.extend, t.shift
	if t.scale.Diagonal(leaf.Boxes[slot].Union(to)) > t.theta {
		first, second = second, first
	}
	if first(leaf, slot, to) || second(leaf, slot, to) {
		return
	}
	if leaf.Len() <= t.LeastLeaf {
		t.Relocate(leaf, slot, to)
		return
	}
	id, above := leaf.Values[slot], t.Root
	for n := leaf.Parent; n != nil && n.Level <= t.climb; n = n.Parent {
		if n.Bounds.Covers(to) {
			above = n
			break
		}
	}
	t.Delete(leaf, slot)
	t.InsertBelow(above, to, id)
}

// extend moves the sides of a leaf that the position has crossed, by at most
// epsilon and not beyond its parent.
func (t *generalized) extend(leaf *rtree.IDNode, slot int, to fixed.Rect) bool {
	if !t.scale.Widen(leaf.Bounds, t.epsilon).Covers(to) || !leaf.Parent.Bounds.Covers(to) {
		return false
	}
	t.SetBounds(leaf, leaf.Bounds.Union(to))
	t.Overwrite(leaf, slot, to)
	return true
}

// shift moves an entry to a sibling that covers it and has room, and takes along
// some of what else lies in that sibling.
func (t *generalized) shift(leaf *rtree.IDNode, slot int, to fixed.Rect) bool {
	parent := leaf.Parent
	if leaf.Len() <= t.LeastLeaf || !parent.Bounds.Covers(to) {
		return false
	}
	t.Read(parent)
	var target *rtree.IDNode
	for i, b := range parent.Boxes {
		if sibling := parent.Children[i]; b.Covers(to) && sibling.Len() < t.LeafSize && (target == nil || rtree.Area(b) < rtree.Area(target.Bounds)) {
			target = sibling
		}
	}
	if target == nil {
		return false
	}
	leaf.Boxes[slot] = to
	t.hand(leaf, slot, target)
	least := max(t.LeastLeaf, leaf.Len()-t.companions)
	for i := leaf.Len() - 1; i >= 0 && leaf.Len() > least && target.Len() < t.LeafSize; i-- {
		if target.Bounds.Covers(leaf.Boxes[i]) {
			t.hand(leaf, i, target)
		}
	}
	t.Refit(leaf)
	return true
}

func (t *generalized) hand(from *rtree.IDNode, slot int, to *rtree.IDNode) {
	b, id := from.Boxes[slot], from.Values[slot]
	t.Remove(from, slot)
	t.Append(to, b, id)
}

// summarize lets a query pass the nodes above the leaves' parents in memory, until restore is called.
func (t *generalized) summarize() (restore func()) {
	before := t.Resident
	t.Resident = cmp.Or(before, 2)
	return func() { t.Resident = before }
}

func (t *generalized) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	defer t.summarize()()
	return t.Located.Range(thread, dst, box)
}

func (t *generalized) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	defer t.summarize()()
	return t.Located.Nearest(thread, dst, p, k)
}
