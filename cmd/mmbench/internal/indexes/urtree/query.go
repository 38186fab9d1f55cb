package urtree

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return t.collect(dst, t.root, index.Rect(box)), nil
}

func (t *tree) collect(dst []geo.ID, n int32, rect fixed.Rect) []geo.ID {
	if !t.isLeaf(n) {
		for _, c := range t.nodes[n].children {
			if _, meets := c.bounds.Intersect(rect); meets {
				dst = t.collect(dst, c.node, rect)
			}
		}
		return dst
	}
	objects, found := t.objects(n), len(dst)
	dst = slices.Grow(dst, len(objects))[:found+len(objects)]
	for _, o := range objects {
		dst[found] = o.id
		found += index.Inside(rect, o.pos)
	}
	return dst[:found]
}

// Nearest visits nodes best first.
func (t *tree) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := &t.best
	best.Reset(p, k)
	t.frontier = t.frontier[:0]
	for t.frontier.Push(0, t.root); len(t.frontier) > 0 && t.frontier[0].Key < best.Bound; {
		n := t.frontier.Pop().Item
		if t.isLeaf(n) {
			for _, o := range t.objects(n) {
				if best.Within(o.pos) {
					best.Offer(best.Pos(o.pos), o.id)
				}
			}
		}
		for _, c := range t.nodes[n].children {
			if key := best.Rect(c.bounds); key < best.Bound {
				t.frontier.Push(key, c.node)
			}
		}
	}
	return best.Drain(dst), nil
}
