package urtree

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Kind is the u-R-tree.
var Kind = index.Kind{
	Name:    "u-r-tree",
	Summary: "an R-tree updated from the bottom up, for one thread",
	Answers: index.Range | index.Nearest,
	Open:    open,
}

type tree struct {
	index.Memory
	places index.Table[place]
	leaves []leaf // by the number of a leaf's node
	nodes  []node // the leaves' first, then the inner ones
	free   []int32
	used   int32 // leaves
	root   int32

	best     index.Best
	frontier index.Heap[int32]
}

type place struct{ leaf, slot int32 }

func open(c index.Config) (index.Index, error) {
	t := newTree(c)
	return t.Opened(t)
}

func newTree(c index.Config) *tree {
	t := &tree{used: 1}
	leaves := c.Objects/leastObjects + 3
	t.places = index.NewTable[place](&t.Memory, c.Objects)
	t.leaves = index.Make[leaf](&t.Memory, leaves)
	t.nodes = make([]node, leaves)
	t.nodes[0].parent = none
	return t
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		if p, added := t.places.At(id); added {
			t.insert(t.descend(t.root, pos), p, id, pos)
		} else {
			t.move(p, id, pos)
		}
	}
	return nil
}

func (t *tree) move(p *place, id geo.ID, pos fixed.Pos) {
	from, slot := p.leaf, p.slot
	n, l := &t.nodes[from], &t.leaves[from]
	old, inside, to := l[slot].pos, n.bounds.Contains(pos), from
	if !inside {
		above := from
		for t.nodes[above].parent != none && !t.nodes[above].bounds.Contains(pos) {
			above = t.nodes[above].parent
		}
		to = t.descend(above, pos)
	}
	shrinks := old != pos && onBorder(n.bounds, old)
	if to == from { // pure local, shrinking local or expanding local
		if l[slot].pos = pos; shrinks {
			t.refit(from)
		} else if !inside {
			t.enlarge(from, point(pos))
		}
		return
	}
	if n.count--; slot != n.count {
		t.put(from, slot, l[n.count])
	}
	t.insert(to, p, id, pos)
	if t.nodes[from].count < leastObjects {
		t.merge(from)
	} else if shrinks {
		t.refit(from)
	}
}

func onBorder(r fixed.Rect, p fixed.Pos) bool {
	return p.X() == r.Min.X() || p.X() == r.Max.X() || p.Y() == r.Min.Y() || p.Y() == r.Max.Y()
}

func point(p fixed.Pos) fixed.Rect { return fixed.Rect{Min: p, Max: p} }

// descend returns the leaf under a node that a new position belongs in.
func (t *tree) descend(from int32, pos fixed.Pos) int32 {
	for !t.isLeaf(from) {
		from = t.nodes[from].choose(point(pos), none)
	}
	return from
}

func (t *tree) insert(into int32, p *place, id geo.ID, pos fixed.Pos) {
	n := &t.nodes[into]
	t.leaves[into][n.count], *p = object{id, pos}, place{into, n.count}
	if n.count++; n.count == 1 {
		t.refit(into)
	} else {
		t.enlarge(into, point(pos))
	}
	if n.count == mostObjects {
		t.split(into)
	}
}
