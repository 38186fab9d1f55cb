package urtree

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The paper's tuning is leaves of some 400 objects that may be a tenth full.
// Inner nodes are smaller than its 240 children, which is quicker on today's CPUs.
const (
	mostObjects   = 400
	leastObjects  = mostObjects / 10
	mostChildren  = 32
	leastChildren = mostChildren / 10

	none = -1
)

type object struct {
	id  geo.ID
	pos fixed.Pos
}

// A leaf has room to take in an underfull one before it is split again.
type leaf [mostObjects + leastObjects]object

type node struct {
	bounds       fixed.Rect
	parent, slot int32
	count        int32 // of a leaf's objects
	children     []child
}

type child struct {
	bounds fixed.Rect
	node   int32
}

func (t *tree) isLeaf(n int32) bool { return int(n) < len(t.leaves) }

func (t *tree) objects(n int32) []object { return t.leaves[n][:t.nodes[n].count] }

func area(r fixed.Rect) float64 { return float64(r.Max.X()-r.Min.X()) * float64(r.Max.Y()-r.Min.Y()) }

// choose returns the child, but for one, that r enlarges least; of equals, the smallest.
func (n *node) choose(r fixed.Rect, except int32) (best int32) {
	leastGrowth, leastArea := math.Inf(1), math.Inf(1)
	for _, c := range n.children {
		if leastGrowth == 0 && !c.bounds.Covers(r) || c.node == except {
			continue
		}
		size := area(c.bounds)
		if growth := area(c.bounds.Union(r)) - size; growth < leastGrowth || growth == leastGrowth && size < leastArea {
			best, leastGrowth, leastArea = c.node, growth, size
		}
	}
	return best
}

// put stores an object in a leaf, and tells the table.
func (t *tree) put(n, slot int32, o object) {
	p, _ := t.places.At(o.id)
	t.leaves[n][slot], *p = o, place{n, slot}
}

func (t *tree) adopt(parent, n int32) {
	p := &t.nodes[parent]
	t.nodes[n].parent, t.nodes[n].slot = parent, int32(len(p.children))
	p.children = append(p.children, child{t.nodes[n].bounds, n})
}

// setBounds gives a node its bounds, and returns its parent.
func (t *tree) setBounds(number int32, r fixed.Rect) int32 {
	n := &t.nodes[number]
	if n.bounds = r; n.parent != none {
		t.nodes[n.parent].children[n.slot].bounds = r
	}
	return n.parent
}

func (t *tree) enlarge(n int32, r fixed.Rect) {
	for n != none && !t.nodes[n].bounds.Covers(r) {
		n = t.setBounds(n, t.nodes[n].bounds.Union(r))
	}
}

// refit recomputes a node's bounds, and carries a change upwards.
func (t *tree) refit(n int32) {
	for n != none {
		r := t.hull(n)
		if r == t.nodes[n].bounds {
			return
		}
		n = t.setBounds(n, r)
	}
}

func (t *tree) hull(n int32) fixed.Rect {
	if !t.isLeaf(n) {
		r := t.nodes[n].children[0].bounds
		for _, c := range t.nodes[n].children {
			r = r.Union(c.bounds)
		}
		return r
	}
	west, south, east, north := uint32(math.MaxUint32), uint32(math.MaxUint32), uint32(0), uint32(0)
	for _, o := range t.objects(n) {
		west, south, east, north = min(west, o.pos.X()), min(south, o.pos.Y()), max(east, o.pos.X()), max(north, o.pos.Y())
	}
	return fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

func (t *tree) newNode(isLeaf bool) int32 {
	i := slices.IndexFunc(t.free, func(n int32) bool { return t.isLeaf(n) == isLeaf })
	switch {
	case i >= 0:
		n := t.free[i]
		t.free = slices.Delete(t.free, i, i+1)
		return n
	case isLeaf:
		t.used++
		return t.used - 1
	}
	t.nodes = append(t.nodes, node{})
	return int32(len(t.nodes) - 1)
}

func (t *tree) release(n int32) { t.nodes[n], t.free = node{}, append(t.free, n) }

// split divides an overfull node, and its ancestors if that overfills them.
func (t *tree) split(n int32) {
	sibling := t.newNode(t.isLeaf(n))
	if t.isLeaf(n) {
		objects := t.objects(n)
		cut := cluster(objects, leastObjects, func(o object) fixed.Rect { return point(o.pos) })
		for i, o := range objects {
			if i < cut {
				t.put(n, int32(i), o)
			} else {
				t.put(sibling, int32(i-cut), o)
			}
		}
		t.nodes[n].count, t.nodes[sibling].count = int32(cut), int32(len(objects)-cut)
	} else {
		children := t.nodes[n].children
		cut := cluster(children, leastChildren, func(c child) fixed.Rect { return c.bounds })
		t.nodes[n].children = children[:0]
		for i, c := range children {
			if i < cut {
				t.adopt(n, c.node)
			} else {
				t.adopt(sibling, c.node)
			}
		}
	}
	if n == t.root {
		t.root = t.newNode(false)
		t.nodes[t.root].parent, t.nodes[t.root].bounds = none, t.nodes[n].bounds
		t.adopt(t.root, n)
	}
	parent := t.setBounds(n, t.hull(n))
	t.nodes[sibling].bounds = t.hull(sibling)
	if t.adopt(parent, sibling); len(t.nodes[parent].children) >= mostChildren {
		t.split(parent)
	}
}

// cluster orders entries into two clusters by 2-means, neither of fewer than
// least, and returns the size of the first.
func cluster[E any](entries []E, least int, bounds func(E) fixed.Rect) (cut int) {
	const rounds = 4
	centre := func(e E) complex128 {
		r := bounds(e)
		return complex(float64(r.Min.X())+float64(r.Max.X()), float64(r.Min.Y())+float64(r.Max.Y()))
	}
	apart := func(e E, p complex128) float64 {
		d := centre(e) - p
		return real(d)*real(d) + imag(d)*imag(d)
	}
	farthest := func(p complex128) complex128 {
		return centre(slices.MaxFunc(entries, func(a, b E) int { return cmp.Compare(apart(a, p), apart(b, p)) }))
	}
	mean := func(some []E) (sum complex128) {
		for _, e := range some {
			sum += centre(e)
		}
		return sum / complex(float64(len(some)), 0)
	}
	a := farthest(centre(entries[0]))
	b := farthest(a)
	leaning := func(e E) float64 { return apart(e, a) - apart(e, b) }
	for range rounds {
		cut = 0
		for i, e := range entries {
			if leaning(e) < 0 {
				entries[i], entries[cut] = entries[cut], e
				cut++
			}
		}
		if cut < least || len(entries)-cut < least {
			slices.SortFunc(entries, func(x, y E) int { return cmp.Compare(leaning(x), leaning(y)) })
			return len(entries) / 2
		}
		a, b = mean(entries[:cut]), mean(entries[cut:])
	}
	return cut
}

// merge gives an underfull node's entries to the sibling that they enlarge least.
func (t *tree) merge(n int32) {
	parent := t.nodes[n].parent
	partner := t.nodes[parent].choose(t.nodes[n].bounds, n)
	if t.isLeaf(n) {
		for _, o := range t.objects(n) {
			t.put(partner, t.nodes[partner].count, o)
			t.nodes[partner].count++
		}
	}
	for _, c := range t.nodes[n].children {
		t.adopt(partner, c.node)
	}
	children, slot := t.nodes[parent].children, t.nodes[n].slot
	last := children[len(children)-1]
	children[slot], t.nodes[last.node].slot, t.nodes[parent].children = last, slot, children[:len(children)-1]
	t.release(n)
	t.setBounds(partner, t.hull(partner))
	t.refit(parent)

	switch left := len(children) - 1; {
	case t.nodes[partner].count >= mostObjects || len(t.nodes[partner].children) >= mostChildren:
		t.split(partner)
	case parent == t.root && left == 1:
		t.root, t.nodes[partner].parent = partner, none
		t.release(parent)
	case parent != t.root && left < leastChildren:
		t.merge(parent)
	}
}
