package rtree

import "slices"

// Insert adds a value.
func (t *Tree[B, V]) Insert(b B, v V) { t.InsertBelow(t.Root, b, v) }

// InsertBelow adds a value to the subtree of a node, which may be a leaf.
func (t *Tree[B, V]) InsertBelow(n *Node[B, V], b B, v V) {
	t.place(t.Descend(n, b, 0), entry[B, V]{box: b, value: v})
	t.finish()
}

// Delete removes an entry of a leaf.
func (t *Tree[B, V]) Delete(leaf *Node[B, V], slot int) {
	t.Remove(leaf, slot)
	t.Settle(leaf)
}

// Descend returns the node of a level under n in which a box belongs.
func (t *Tree[B, V]) Descend(n *Node[B, V], b B, level int) *Node[B, V] {
	if t.Path != nil && n == t.Root {
		return t.Path(b, level)
	}
	for n.Level > level {
		t.Read(n)
		n = n.Children[t.Geometry.Choose(n.Boxes, b, n.Level == 1)]
	}
	return n
}

// Settle restores the invariants after any change to the entries of a node.
func (t *Tree[B, V]) Settle(n *Node[B, V]) {
	t.settle(n)
	t.finish()
}

// Defer notes that a leaf has changed, so that a batch can route all of its
// entries through the same tree and then repair each leaf once.
func (t *Tree[B, V]) Defer(leaf *Node[B, V]) {
	if !leaf.deferred {
		leaf.deferred, t.deferred = true, append(t.deferred, leaf)
	}
}

// Deferred returns the leaves that await [Tree.SettleDeferred].
func (t *Tree[B, V]) Deferred() []*Node[B, V] { return t.deferred }

// SettleDeferred settles the leaves that were given to [Tree.Defer].
func (t *Tree[B, V]) SettleDeferred() {
	for _, leaf := range t.deferred {
		if leaf.deferred = false; !leaf.freed {
			t.Settle(leaf)
		}
	}
	t.deferred = t.deferred[:0]
}

func (t *Tree[B, V]) place(n *Node[B, V], e entry[B, V]) {
	shrank := t.Touch != nil && n.IsLeaf() && t.Touch(n)
	t.add(n, e)
	switch {
	case shrank || n.Len() == 1 || n.Len() > t.size(n.Level):
		t.settle(n)
	case t.Pad == nil:
		t.Enlarge(n, e.box)
	case !t.Geometry.Covers(n.Bounds, e.box):
		t.Refit(n)
	}
}

// settle repairs a node and then its ancestors, and may leave orphans.
func (t *Tree[B, V]) settle(n *Node[B, V]) {
	for {
		parent := n.Parent
		switch underfull := parent != nil && n.Len() < t.least(n.Level); {
		case n.Len() > t.size(n.Level) && !t.evict(n):
			if parent == nil {
				parent = t.newNode(n.Level + 1)
				t.add(parent, entry[B, V]{box: n.Bounds, child: n})
				t.Root = parent
			}
			t.split(n)
		case underfull && t.Merge && n.Len() > 0 && parent.Len() > 1:
			t.merge(n)
		case underfull:
			t.Remove(parent, n.Slot)
			t.orphan(n)
		case n.Len() == 0 && !n.IsLeaf():
			t.free(n)
			t.Root = t.newNode(0)
			return
		default:
			t.Refit(n)
			return
		}
		n = parent
	}
}

// finish reinserts the orphans, and drops roots that have one child.
func (t *Tree[B, V]) finish() {
	for len(t.orphans) > 0 {
		e := t.orphans[len(t.orphans)-1]
		t.orphans = t.orphans[:len(t.orphans)-1]
		switch {
		case e.child == nil:
			t.place(t.Descend(t.Root, e.box, 0), e)
		case e.child.Level < t.Root.Level:
			t.place(t.Descend(t.Root, e.box, e.child.Level+1), e)
		default: // the tree has become too low for it
			if t.Touch != nil && e.child.IsLeaf() {
				t.Touch(e.child)
			}
			t.orphan(e.child)
		}
	}
	for t.evicted = 0; len(t.Root.Children) == 1; t.Root.Parent = nil {
		t.free(t.Root)
		t.Root = t.Root.Children[0]
	}
}

// orphan frees a node that has no parent any more, and queues its entries.
func (t *Tree[B, V]) orphan(n *Node[B, V]) {
	t.Read(n)
	for slot := range n.Len() {
		t.orphans = append(t.orphans, n.entry(slot))
	}
	t.free(n)
}

// evict is the R*-tree's forced reinsertion, which each level may try once in an operation.
func (t *Tree[B, V]) evict(n *Node[B, V]) bool {
	count := int(t.Reinsert * float64(n.Len()))
	if count == 0 || n == t.Root || t.evicted>>n.Level&1 != 0 || n.Len()-count > t.size(n.Level) {
		return false
	}
	t.evicted |= 1 << n.Level
	outliers := t.keep(n, t.Geometry.Outliers(n.Boxes), n.Len()-count)
	slices.Reverse(outliers) // so that the nearest is reinserted first
	t.orphans = append(t.orphans, outliers...)
	return true
}

// keep leaves a node with the first cut entries of an order, and returns the others.
func (t *Tree[B, V]) keep(n *Node[B, V], order []int, cut int) []entry[B, V] {
	t.scratch = t.scratch[:0]
	for _, slot := range order {
		t.scratch = append(t.scratch, n.entry(slot))
	}
	clear(n.Children)
	n.Boxes, n.Values, n.Children = n.Boxes[:0], n.Values[:0], n.Children[:0]
	for _, e := range t.scratch[:cut] {
		t.add(n, e)
	}
	return t.scratch[cut:]
}

// split divides a node until its parts fit, and gives them all to its parent.
func (t *Tree[B, V]) split(n *Node[B, V]) {
	for n.Len() > t.size(n.Level) {
		order, cut := t.Geometry.Split(n.Boxes, max(int(t.Fill*float64(n.Len())), t.least(n.Level)))
		sibling := t.newNode(n.Level)
		for _, e := range t.keep(n, order, cut) {
			t.add(sibling, e)
		}
		t.add(n.Parent, entry[B, V]{child: sibling})
		t.split(sibling)
	}
	t.SetBounds(n, t.fit(n))
}

// merge gives the entries of a node to the sibling in which its bounds belong.
func (t *Tree[B, V]) merge(n *Node[B, V]) {
	parent := n.Parent
	t.Remove(parent, n.Slot)
	partner := parent.Children[t.Geometry.Choose(parent.Boxes, t.Geometry.Hull(n.Boxes), false)]
	for slot := range n.Len() {
		t.add(partner, n.entry(slot))
	}
	t.free(n)
	t.split(partner)
}
