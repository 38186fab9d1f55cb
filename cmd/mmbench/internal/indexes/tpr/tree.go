package tpr

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

var (
	horizon   = index.Parameter{Name: "horizon", Usage: "time for which a tree is optimised, as a multiple of the mean look-ahead plus the update interval", Default: 1, Min: 0.001, Max: 1000}
	querySide = index.Parameter{Name: "query-side", Usage: "metres on a side of the query for which a tree is optimised", Default: 2000, Max: 1e7}
	star      = index.Parameter{Name: "star", Usage: "1 has the heuristics of the TPR*-tree, and 0 those of the TPR-tree", Default: 1, Max: 1, Whole: true}
)

func parameters(own ...index.Parameter) []index.Parameter {
	return append(own, horizon, querySide, star, pages.Size, pages.Share)
}

const (
	fill, reinsert = 0.4, 0.3
	// boxBytes is a rectangle, its velocities, a time, and a page number or an ID.
	boxBytes = 44
)

// A value is what a leaf holds of an object.
type value struct {
	id   geo.ID
	path motion.Path
}

type node = rtree.Node[box, value]

// A tree is the shared R-tree with the geometry of moving boxes.
type tree struct {
	*rtree.Tree[box, value]
	*geometry
	paths index.Heap[*node]
}

func newGeometry(c index.Config) *geometry {
	scale := rtree.ScaleOf(c.Bounds)
	return &geometry{
		now: geo.MinTime, horizon: horizon.In(c) * (float64(c.Ahead.Milliseconds()) + float64(c.Silence.Milliseconds())), star: star.In(c) == 1,
		queryX: querySide.In(c) * scale.X, queryY: querySide.In(c) * scale.Y, squeeze: scale.Y / scale.X,
	}
}

func newTree(g *geometry, leafSize, innerSize int, buffer *pages.Buffer) *tree {
	t := &tree{geometry: g}
	t.Tree = rtree.New(rtree.Options[box, value]{Geometry: g, LeafSize: leafSize, InnerSize: innerSize, Fill: fill, Reinsert: reinsert, Buffer: buffer})
	if g.star {
		t.Path = t.choosePath
	}
	return t
}

// onDisk returns a tree with a node in each page, whose leaf entries take so many bytes.
func onDisk(c index.Config, buffer *pages.Buffer, entryBytes int) *tree {
	return newTree(newGeometry(c), pages.Capacity(c, entryBytes), pages.Capacity(c, boxBytes), buffer)
}

// choosePath is a best-first search for the node of a level on the way to which the boxes grow least in all.
func (t *tree) choosePath(b box, level int) *node {
	added, best, least := t.bounds(&b), t.Root, math.Inf(1)
	t.paths = t.paths[:0]
	for t.paths.Push(0, t.Root); t.Root.Level > level && len(t.paths) > 0 && t.paths[0].Key < least; {
		path := t.paths.Pop()
		n := path.Item
		if t.Read(n); n.Level == level+1 {
			if slot, growth := t.cheapest(n.Boxes, &added); path.Key+growth < least {
				best, least = n.Children[slot], path.Key+growth
			}
			continue
		}
		for slot := range n.Boxes {
			if growth, _ := t.growth(&n.Boxes[slot], &added); path.Key+growth < least {
				t.paths.Push(path.Key+growth, n.Children[slot])
			}
		}
	}
	return best
}

// mayHold reports whether an entry can be below a box.
func (t *tree) mayHold(outer, entry *box) bool { return outer.holds(entry, t.now, 1) }

// find searches under n for an object with that box. The leaf is nil if it is not there.
func (t *tree) find(n *node, b *box, id geo.ID) (leaf *node, slot int) {
	t.Read(n)
	for i := range n.Values {
		if n.Values[i].id == id {
			return n, i
		}
	}
	for i, child := range n.Children {
		if t.mayHold(&n.Boxes[i], b) {
			if leaf, slot = t.find(child, b, id); leaf != nil {
				break
			}
		}
	}
	return leaf, slot
}

func (t *tree) probe(q *moving.Query) probe { return newProbe(q, &t.Root.Bounds, t.now) }

// visit reads the leaves under n that meet a probe.
func (t *tree) visit(n *node, p *probe, leaf func(*node)) {
	if t.Read(n); n.IsLeaf() {
		leaf(n)
	}
	for i, child := range n.Children {
		if p.meets(&n.Boxes[i]) {
			t.visit(child, p, leaf)
		}
	}
}

// matches appends the objects whose paths pass a query.
func (t *tree) matches(dst []geo.ID, q *moving.Query) []geo.ID {
	t.visit(t.Root, new(t.probe(q)), func(leaf *node) {
		for i := range leaf.Values {
			if v := &leaf.Values[i]; q.Passes(&v.path) {
				dst = append(dst, v.id)
			}
		}
	})
	return dst
}
