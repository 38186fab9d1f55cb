package concurrent

// The protocol.
//
//  1. A query takes the next tick of the clock as its start. It sees a copy unless
//     that died before its start.
//  2. A move publishes the new copy and the bounds above it, and only then reads the
//     clock to stamp the old one dead. So an object's last copy that was published
//     before a query began is visible to it.
//  3. A slot is reused, or left out of its leaf's bounds, only when its copy died
//     before the start of every running query.
//  4. Bounds grow before a position is stored, and shrink after. A writer keeps
//     each latch until the ancestors agree, so whoever gets a latch finds them right.
//  5. The entries of an inner node are immutable. A node that is replaced is never
//     written again, so a query that still reaches it reads a state from after its start.
//  6. The new copy is stamped born last. A query that sees two copies of an object
//     therefore sees one that was not born before its start, and then removes duplicates.
//  7. A writer that holds a latch waits only for one above it. It takes a second
//     leaf by trying.

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	mostChildren  = 24
	leastChildren = 8
	// never is the death of a live copy, and the birth of one whose move is under way.
	never = math.MaxUint64
)

// A slot holds a copy of an object. The zero value died before any query.
type slot struct {
	pos, id, born, died atomic.Uint64
}

func (s *slot) position() fixed.Pos { return fixed.Pos(s.pos.Load()) }

type node struct {
	latch   index.Latch
	slots   []slot                  // of a leaf
	entries atomic.Pointer[entries] // of an inner node
	parent  atomic.Pointer[node]    // changed under the old parent's latch
	closed  atomic.Bool             // a leaf that insertions should avoid

	// The rest is guarded by the latch.
	bounds  fixed.Rect
	retired bool
	live    int // copies
	demand  int // how much the leaves below want more objects
	evacuation
}

type entries struct {
	boxes    []fixed.Rect
	children []*node
	demands  []int
}

func (e *entries) add(n *node, box fixed.Rect, demand int) {
	e.boxes, e.children, e.demands = append(e.boxes, box), append(e.children, n), append(e.demands, demand)
}

// newLeaf returns a leaf that is latched.
func (t *tree) newLeaf(bounds fixed.Rect) *node {
	n := &node{slots: make([]slot, t.leafSize), bounds: bounds}
	n.latch.Lock()
	return n
}

// lockParent latches the parent of a latched node.
func (n *node) lockParent() *node {
	for {
		p := n.parent.Load()
		if p.latch.Lock(); n.parent.Load() == p {
			return p
		}
		p.latch.Unlock()
	}
}

// publish tells the ancestors of a latched node its bounds and its demand.
func (w *worker) publish(n *node) {
	p := n.lockParent()
	defer p.latch.Unlock()
	old := p.entries.Load()
	next, i := *old, slices.Index(old.children, n)
	if next.boxes[i] != n.bounds {
		next.boxes = slices.Clone(old.boxes)
		next.boxes[i] = n.bounds
	}
	if next.demands[i] != n.demand {
		next.demands = slices.Clone(old.demands)
		next.demands[i] = n.demand
	}
	w.store(p, &next)
}

// store gives a latched inner node its entries.
func (w *worker) store(n *node, e *entries) {
	bounds, demand := n.bounds, n.demand
	if n.set(e); n != w.root && (n.bounds != bounds || n.demand != demand) {
		w.publish(n)
	}
}

func (n *node) set(e *entries) {
	n.entries.Store(e)
	n.bounds, n.demand = rtree.Hull(e.boxes), 0
	for _, d := range e.demands {
		n.demand += d
	}
}

// replace swaps some children of p for new nodes, in one step as a query sees it.
// All of them are latched. It unlatches p and the new nodes.
func (w *worker) replace(p *node, old []*node, fresh ...*node) {
	before, next := p.entries.Load(), new(entries)
	for i, child := range before.children {
		if slices.Contains(old, child) {
			child.retired = true
			child.closed.Store(true)
		} else {
			next.add(child, before.boxes[i], before.demands[i])
		}
	}
	for _, n := range fresh {
		n.parent.Store(p)
		next.add(n, n.bounds, n.demand)
	}
	switch {
	case len(next.children) == 0: // not the root, under which some object lives
		w.replace(p.lockParent(), []*node{p})
	case len(next.children) <= mostChildren:
		w.store(p, next)
	case p != w.root:
		halves := w.halve(next)
		w.replace(p.lockParent(), []*node{p}, halves...)
	default: // the root stays, and the tree grows below it
		halves, top := w.halve(next), new(entries)
		for _, n := range halves {
			n.parent.Store(p)
			top.add(n, n.bounds, n.demand)
			defer n.latch.Unlock()
		}
		w.store(p, top)
	}
	p.latch.Unlock()
	for _, n := range fresh {
		n.latch.Unlock()
	}
}

// halve returns two latched inner nodes that share the entries.
func (w *worker) halve(all *entries) (halves []*node) {
	order, cut := w.geometry.Split(all.boxes, leastChildren)
	for _, part := range [][]int{order[:cut], order[cut:]} {
		n, e := new(node), new(entries)
		n.latch.Lock()
		for _, i := range part {
			e.add(all.children[i], all.boxes[i], all.demands[i])
		}
		n.set(e)
		for _, child := range e.children {
			child.parent.Store(n)
		}
		halves = append(halves, n)
	}
	return halves
}

// cover makes a latched leaf and its ancestors hold a position.
func (w *worker) cover(leaf *node, pos fixed.Pos) {
	if !leaf.bounds.Contains(pos) {
		leaf.bounds = leaf.bounds.Union(rtree.Point(pos))
		w.publish(leaf)
	}
}

// tighten shrinks a latched leaf after a position has left it, if that was on its border.
func (w *worker) tighten(leaf *node, left fixed.Pos) {
	r := leaf.bounds
	if left.X() != r.Min.X() && left.X() != r.Max.X() && left.Y() != r.Min.Y() && left.Y() != r.Max.Y() {
		return
	}
	w.forget()
	if w.collect(leaf); len(w.boxes) > 0 {
		if leaf.bounds = rtree.Hull(w.boxes); leaf.bounds != r {
			w.publish(leaf)
		}
	}
}

func (w *worker) forget() { w.copies, w.boxes = w.copies[:0], w.boxes[:0] }

// collect adds to the worker's lists the copies of a latched leaf that a query may yet see.
func (w *worker) collect(leaf *node) {
	oldest := w.oldest()
	for i := range leaf.slots {
		if s := &leaf.slots[i]; s.died.Load() >= oldest {
			w.copies, w.boxes = append(w.copies, s), append(w.boxes, rtree.Point(s.position()))
		}
	}
}

// vacancy returns a slot of a latched leaf that no query can see, or -1.
func (t *tree) vacancy(leaf *node) int {
	oldest := t.oldest()
	for i := range leaf.slots {
		if leaf.slots[i].died.Load() < oldest {
			return i
		}
	}
	return -1
}
