package buddy

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

type node struct {
	level int // 0 is a leaf

	index.Latch
	box      fixed.Rect
	halvings int // that led to the box
	right    *node
	children []child
	moving.List[entry]
	page pages.Page
}

type child struct {
	box fixed.Rect
	*node
}

type entry struct {
	path   motion.Path
	at     fixed.Pos // at the reference time, and within the root's box
	period *period
}

// halves cuts a box of more than one position, along each axis in turn.
func halves(box fixed.Rect, halvings int) (lower, upper fixed.Rect) {
	west, south, east, north := box.Min.X(), box.Min.Y(), box.Max.X(), box.Max.Y()
	lower, upper = box, box
	if south == north || west < east && halvings%2 == 0 {
		middle := west + (east-west)/2
		lower.Max, upper.Min = fixed.At(middle, north), fixed.At(middle+1, south)
	} else {
		middle := south + (north-south)/2
		lower.Max, upper.Min = fixed.At(east, middle), fixed.At(west, middle+1)
	}
	return lower, upper
}

// find returns a node of a level whose box has held a position. It is not latched, and may
// have split since.
func (t *tree) find(at fixed.Pos, level int) *node {
	n := t.root.Load()
	for n.level > level {
		n.RLock()
		t.buffer.Read(&n.page)
		next := n.right
		if n.box.Contains(at) {
			next = n.children[slices.IndexFunc(n.children, func(c child) bool { return index.Inside(c.box, at) != 0 })].node
		}
		n.RUnlock()
		n = next
	}
	return n
}

// lock returns the node of a level that holds a position, latched for writing.
func (t *tree) lock(at fixed.Pos, level int) *node {
	n := t.find(at, level)
	for n.Lock(); !n.box.Contains(at); n.Lock() {
		right := n.right
		n.Unlock()
		n = right
	}
	return n
}

// split halves a node that is latched for writing, posts that upwards, and unlatches it.
func (t *tree) split(n *node) {
	for {
		right := &node{level: n.level, halvings: n.halvings + 1, right: n.right}
		whole := n.box
		n.box, right.box = halves(whole, n.halvings)
		n.halvings, n.right = right.halvings, right
		n.MoveTo(&right.List, func(e *entry) bool { return right.box.Contains(e.at) })
		right.children = slices.DeleteFunc(slices.Clone(n.children), func(c child) bool { return n.box.Contains(c.box.Min) })
		n.children = slices.DeleteFunc(n.children, func(c child) bool { return right.box.Contains(c.box.Min) })
		t.buffer.Write(&n.page)
		t.buffer.Create(&right.page)

		lower, upper := child{n.box, n}, child{right.box, right}
		if n == t.root.Load() {
			root := &node{level: n.level + 1, box: whole, children: []child{lower, upper}}
			t.buffer.Create(&root.page)
			t.root.Store(root)
			n.Unlock()
			return
		}
		parent := t.lock(whole.Min, n.level+1)
		n.Unlock()
		t.buffer.Write(&parent.page)
		parent.children[slices.Index(parent.children, child{whole, n})] = lower
		if n, parent.children = parent, append(parent.children, upper); len(n.children) <= t.innerSize {
			n.Unlock()
			return
		}
	}
}
