package nested

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// fanout is the best for points among boxes that overlap.
const fanout = 8

// A node is a zone, if it has no children, or a part of the R-tree.
type node struct {
	bounds   fixed.Rect
	zone     int
	children []node
}

// pack returns the root over one node or more, packed by sort-tile-recursive.
func pack(level []node) node {
	for {
		slices.SortFunc(level, func(a, b node) int { return cmp.Compare(a.bounds.Min.X(), b.bounds.Min.X()) })
		var parents []node
		for strip := range slices.Chunk(level, fanout*int(math.Ceil(math.Sqrt(float64(len(level))/fanout)))) {
			slices.SortFunc(strip, func(a, b node) int { return cmp.Compare(a.bounds.Min.Y(), b.bounds.Min.Y()) })
			for children := range slices.Chunk(strip, fanout) {
				parent := node{bounds: children[0].bounds, children: children}
				for _, c := range children {
					parent.bounds = parent.bounds.Union(c.bounds)
				}
				parents = append(parents, parent)
			}
		}
		if level = parents; len(level) == 1 {
			return level[0]
		}
	}
}

// search appends the zones whose boxes hold p.
func (n *node) search(dst []int, p fixed.Pos) []int {
	for i := range n.children {
		switch c := &n.children[i]; {
		case !c.bounds.Contains(p):
		case c.children == nil:
			dst = append(dst, c.zone)
		default:
			dst = c.search(dst, p)
		}
	}
	return dst
}
