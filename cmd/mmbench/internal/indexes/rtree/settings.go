package rtree

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The R*-tree paper's tuning.
const (
	fill     = 0.4
	reinsert = 0.3
)

// innerBytes is a rectangle and a page number.
const innerBytes = 20

var (
	heuristics = index.Parameter{
		Name: "heuristics", Usage: "0 for Guttman's with the quadratic split, 1 for the R*-tree's, 2 for those with forced reinsertion",
		Default: 2, Max: 2, Whole: true,
	}
	cacheInner = index.Parameter{Name: "cache-inner", Usage: "1 keeps all inner nodes in memory, outside the buffer", Max: 1, Whole: true}
)

// Parameters returns an index's own parameters, and those that [OnDisk] reads.
func Parameters(own ...index.Parameter) []index.Parameter {
	return append(own, pages.Size, pages.Share, heuristics, cacheInner)
}

// OnDisk returns the options of a tree with a node in each page, whose leaf entries take so many bytes.
func OnDisk[V any](c index.Config, buffer *pages.Buffer, entryBytes int) Options[fixed.Rect, V] {
	o := Options[fixed.Rect, V]{
		Geometry: new(RStar), LeafSize: pages.Capacity(c, entryBytes), InnerSize: pages.Capacity(c, innerBytes),
		Fill: fill, Buffer: buffer, Resident: cacheInner.IntIn(c),
	}
	switch heuristics.IntIn(c) {
	case 0:
		o.Geometry = new(Guttman)
	case 2:
		o.Reinsert = reinsert
	}
	return o
}

// InMemory returns the options of a tree that counts no pages and is quick to change.
func InMemory[V any]() Options[fixed.Rect, V] {
	return Options[fixed.Rect, V]{Geometry: new(areaOnly), LeafSize: 64, InnerSize: 24, Fill: 0.25, Merge: true}
}

// areaOnly is the R*-tree's split with Guttman's cheaper choice of a subtree.
type areaOnly struct{ RStar }

func (*areaOnly) Choose(boxes []fixed.Rect, b fixed.Rect, _ bool) int { return LeastGrowth(boxes, b) }
