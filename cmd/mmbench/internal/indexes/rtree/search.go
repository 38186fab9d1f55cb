package rtree

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

type frontier[B comparable, V any] = index.Heap[*Node[B, V]]

// Walk reads, depth first, the nodes under n whose bounds pass a test, and visits
// the leaves among them until visit returns false. It reports whether it got to the end.
func (t *Tree[B, V]) Walk(n *Node[B, V], enter func(B) bool, visit func(leaf *Node[B, V]) bool) bool {
	if t.Read(n); n.IsLeaf() {
		return visit(n)
	}
	for i, b := range n.Boxes {
		if enter(b) && !t.Walk(n.Children[i], enter, visit) {
			return false
		}
	}
	return true
}

// BestFirst visits leaves in the order of a key, while that is below a bound which
// visit may lower. No box has a lesser key than the bounds around it.
func (t *Tree[B, V]) BestFirst(key func(B) float64, bound *float64, visit func(leaf *Node[B, V])) {
	t.search = t.search[:0]
	for t.search.Push(0, t.Root); len(t.search) > 0 && t.search[0].Key < *bound; {
		n := t.search.Pop().Item
		if t.Read(n); n.IsLeaf() {
			visit(n)
		}
		for i, child := range n.Children {
			if k := key(n.Boxes[i]); k < *bound {
				t.search.Push(k, child)
			}
		}
	}
}

// Search visits the leaves whose bounds meet r. It is [Tree.Walk] without a call for each box.
func Search[V any](t *Tree[fixed.Rect, V], r fixed.Rect, visit func(leaf *Node[fixed.Rect, V])) {
	search(t, t.Root, r, visit)
}

func search[V any](t *Tree[fixed.Rect, V], n *Node[fixed.Rect, V], r fixed.Rect, visit func(*Node[fixed.Rect, V])) {
	if t.Read(n); n.IsLeaf() {
		visit(n)
		return
	}
	for i, b := range n.Boxes {
		if Meets(b, r) {
			search(t, n.Children[i], r, visit)
		}
	}
}

// Find searches under n for an entry with that box whose value matches. The leaf is
// nil if there is none.
func Find[V any](t *Tree[fixed.Rect, V], n *Node[fixed.Rect, V], b fixed.Rect, match func(V) bool) (leaf *Node[fixed.Rect, V], slot int) {
	if t.Read(n); n.IsLeaf() {
		for i, box := range n.Boxes {
			if box == b && match(n.Values[i]) {
				return n, i
			}
		}
		return nil, 0
	}
	for i, box := range n.Boxes {
		if covers(box, b) {
			if leaf, slot = Find(t, n.Children[i], b, match); leaf != nil {
				break
			}
		}
	}
	return leaf, slot
}
