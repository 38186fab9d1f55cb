package rrtree

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Range returns the pending insertions, and the entries that no pending deletion masks.
func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	t.leaves = t.leaves[:0]
	rtree.Search(t.Tree, rect, func(leaf *rtree.IDNode) {
		if t.leaves = append(t.leaves, leaf); t.piggyback && leaf != t.Root {
			t.absorb(leaf)
		}
	})
	clear(t.masked)
	for _, o := range t.pendingIn(rect) {
		if o.deletes {
			t.masked[tuple{o.id, o.at.Min}] = struct{}{}
		} else {
			dst = append(dst, o.id)
		}
	}
	for _, leaf := range t.leaves {
		for i, b := range leaf.Boxes {
			if index.Inside(rect, b.Min) == 0 {
				continue
			}
			if _, masked := t.masked[tuple{leaf.Values[i], b.Min}]; !masked {
				dst = append(dst, leaf.Values[i])
			}
		}
	}
	t.Buffer.Done()
	return dst, nil
}

func (t *tree) pendingIn(r fixed.Rect) []placed {
	t.group = t.group[:0]
	rtree.Search(t.pending, r, func(leaf *pendingLeaf) {
		for i, at := range leaf.Boxes {
			if r.Contains(at.Min) {
				t.group = append(t.group, placed{leaf.Values[i], at})
			}
		}
	})
	return t.group
}

// absorb applies the operations inside the bounds of a leaf, as far as that leaves
// it neither overfull nor underfull.
func (t *tree) absorb(leaf *rtree.IDNode) {
	for _, o := range t.pendingIn(leaf.Bounds) {
		if !o.deletes && leaf.Len() < t.LeafSize {
			t.Append(leaf, o.at, o.id)
			t.withdraw(o.id, o.at)
		} else if o.deletes && leaf.Len() > t.LeastLeaf {
			if holder, slot := rtree.FindID(t.Tree, leaf, o.at, o.id); holder != nil {
				t.Remove(leaf, slot)
				t.withdraw(o.id, o.at)
			}
		}
	}
}

// Nearest searches the buffer first, which gives the tree a bound to start from.
func (t *tree) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := &t.best
	best.Reset(p, k)
	clear(t.masked)
	t.pending.BestFirst(best.Rect, &best.Bound, func(leaf *pendingLeaf) {
		for i, at := range leaf.Boxes {
			switch o := leaf.Values[i]; {
			case !best.Within(at.Min):
			case o.deletes:
				t.masked[tuple{o.id, at.Min}] = struct{}{}
			default:
				best.Offer(best.Pos(at.Min), o.id)
			}
		}
	})
	t.BestFirst(best.Rect, &best.Bound, func(leaf *rtree.IDNode) {
		for i, at := range leaf.Boxes {
			if !best.Within(at.Min) {
				continue
			}
			if _, masked := t.masked[tuple{leaf.Values[i], at.Min}]; !masked {
				best.Offer(best.Pos(at.Min), leaf.Values[i])
			}
		}
	})
	t.Buffer.Done()
	return best.Drain(dst), nil
}
