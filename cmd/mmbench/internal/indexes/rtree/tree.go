package rtree

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"

// A Geometry is the arithmetic and the heuristics for boxes of type B. Its costly
// methods take a whole node, so that their loops are compiled for the type. An
// order that it returns is valid until its next call.
type Geometry[B any] interface {
	Covers(outer, inner B) bool
	Union(a, b B) B
	// Hull returns the bounds of one box or more.
	Hull(boxes []B) B
	// Choose returns which of the boxes should take in b.
	Choose(boxes []B, b B, ofLeaves bool) int
	// Split orders the boxes into two groups, neither of fewer than least, and
	// returns the size of the first.
	Split(boxes []B, least int) (order []int, cut int)
	// Outliers orders the boxes so that those best reinserted come last.
	Outliers(boxes []B) (order []int)
}

// Options are the choices in which trees differ.
type Options[B comparable, V any] struct {
	Geometry            Geometry[B]
	LeafSize, InnerSize int // the most entries; at least 4
	// Fill is the share of a node, up to a half, below which it is underfull.
	Fill float64
	// Reinsert is the share of an overfull node that is reinserted before a split is tried.
	Reinsert float64
	// Merge gives an underfull node's entries to a sibling instead of reinserting them.
	Merge bool

	// Buffer counts the pages, if it is not nil.
	Buffer *pages.Buffer
	// Resident, unless 0, is the level from which nodes are in memory and cost nothing.
	Resident int
	// ParentLinks says that a leaf's page names its parent, and is written when that changes.
	ParentLinks bool

	// Moved, if set, is told where a value is whenever it changes leaf or slot.
	Moved func(v V, leaf *Node[B, V], slot int)
	// Touch, if set, is called before an insertion changes a leaf or moves its
	// entries. It may call [Tree.Remove] on that leaf, and reports whether it did.
	Touch func(leaf *Node[B, V]) bool
	// Pad, if set, turns the hull of a leaf into its bounds.
	Pad func(hull B) B
	// Path, if set, replaces the greedy descent from the root to a node of a level.
	Path func(b B, level int) *Node[B, V]
}

// A Node holds boxes, and with each a value if it is a leaf or else a child.
type Node[B comparable, V any] struct {
	Bounds   B // as in its parent; meaningless in an empty root
	Boxes    []B
	Values   []V
	Children []*Node[B, V]
	Parent   *Node[B, V]
	Slot     int   // in its parent
	Level    int   // 0 is a leaf
	Number   int32 // from 1; a freed node's number is used again

	freed, deferred bool
	page            pages.Page
}

// Len returns the number of entries.
func (n *Node[B, V]) Len() int { return len(n.Boxes) }

// IsLeaf reports whether the node holds values.
func (n *Node[B, V]) IsLeaf() bool { return n.Level == 0 }

// Freed reports whether the node has left the tree.
func (n *Node[B, V]) Freed() bool { return n.freed }

// A Tree is an R-tree of values of type V in boxes of type B, for one thread.
type Tree[B comparable, V any] struct {
	Options[B, V]
	Root *Node[B, V]
	// LeastLeaf is the fewest entries of a leaf. A variant may lower it.
	LeastLeaf int

	nodes    []*Node[B, V] // by number
	spare    []int32
	orphans  []entry[B, V] // to be reinserted, last first
	evicted  uint64        // the levels that have reinserted in this operation
	deferred []*Node[B, V]
	scratch  []entry[B, V]
	search   frontier[B, V]
}

// An entry is a box with a child, or else with a value.
type entry[B comparable, V any] struct {
	box   B
	value V
	child *Node[B, V]
}

// New returns an empty tree.
func New[B comparable, V any](o Options[B, V]) *Tree[B, V] {
	t := &Tree[B, V]{Options: o, nodes: make([]*Node[B, V], 1), LeastLeaf: max(int(o.Fill*float64(o.LeafSize)), 1)}
	t.Root = t.newNode(0)
	return t
}

// Node returns the node of a number below [Tree.Numbers], or nil if there is none.
func (t *Tree[B, V]) Node(number int32) *Node[B, V] { return t.nodes[number] }

// Numbers returns one more than the greatest number that a node has had.
func (t *Tree[B, V]) Numbers() int32 { return int32(len(t.nodes)) }

func (t *Tree[B, V]) size(level int) int {
	if level == 0 {
		return t.LeafSize
	}
	return t.InnerSize
}

func (t *Tree[B, V]) least(level int) int {
	if level == 0 {
		return t.LeastLeaf
	}
	return max(int(t.Fill*float64(t.InnerSize)), 2)
}

func (t *Tree[B, V]) bufferOf(n *Node[B, V]) *pages.Buffer {
	if t.Resident > 0 && n.Level >= t.Resident {
		return nil
	}
	return t.Buffer
}

// Read counts a use of a node's page.
func (t *Tree[B, V]) Read(n *Node[B, V]) { t.bufferOf(n).Read(&n.page) }

// Write counts a change to a node's page.
func (t *Tree[B, V]) Write(n *Node[B, V]) { t.bufferOf(n).Write(&n.page) }

func (t *Tree[B, V]) newNode(level int) *Node[B, V] {
	room := t.size(level) + 1
	n := &Node[B, V]{Level: level, Boxes: make([]B, 0, room)}
	if level == 0 {
		n.Values = make([]V, 0, room)
	}
	if last := len(t.spare) - 1; last >= 0 {
		n.Number, t.spare = t.spare[last], t.spare[:last]
	} else {
		n.Number, t.nodes = t.Numbers(), append(t.nodes, nil)
	}
	t.nodes[n.Number] = n
	t.bufferOf(n).Create(&n.page)
	return n
}

func (t *Tree[B, V]) free(n *Node[B, V]) {
	t.Buffer.Free(&n.page)
	n.freed, t.nodes[n.Number], t.spare = true, nil, append(t.spare, n.Number)
}

// Append adds an entry to a leaf, and changes no bounds. Unless the leaf has room
// and covers the box, [Tree.Settle] or [Tree.Defer] must follow.
func (t *Tree[B, V]) Append(leaf *Node[B, V], b B, v V) { t.add(leaf, entry[B, V]{box: b, value: v}) }

func (t *Tree[B, V]) add(n *Node[B, V], e entry[B, V]) {
	t.Write(n)
	slot := n.Len()
	n.Boxes = append(n.Boxes, e.box)
	if e.child == nil {
		if n.Values = append(n.Values, e.value); t.Moved != nil {
			t.Moved(e.value, n, slot)
		}
		return
	}
	if t.ParentLinks && e.child.IsLeaf() && e.child.Parent != n {
		t.Write(e.child)
	}
	n.Children, e.child.Parent, e.child.Slot = append(n.Children, e.child), n, slot
}

// Remove takes an entry out of a node, puts the last in its slot, and changes no bounds.
func (t *Tree[B, V]) Remove(n *Node[B, V], slot int) {
	t.Write(n)
	last := n.Len() - 1
	n.Boxes[slot], n.Boxes = n.Boxes[last], n.Boxes[:last]
	if !n.IsLeaf() {
		moved := n.Children[last]
		n.Children[slot], moved.Slot = moved, slot
		n.Children[last], n.Children = nil, n.Children[:last]
		return
	}
	if n.Values[slot], n.Values = n.Values[last], n.Values[:last]; slot != last && t.Moved != nil {
		t.Moved(n.Values[slot], n, slot)
	}
}

// Overwrite gives an entry of a leaf another box, and changes no bounds.
func (t *Tree[B, V]) Overwrite(leaf *Node[B, V], slot int, b B) {
	t.Write(leaf)
	leaf.Boxes[slot] = b
}

// SetBounds changes the bounds of a node, in its parent too, and nothing above.
func (t *Tree[B, V]) SetBounds(n *Node[B, V], b B) {
	if n.Bounds = b; n.Parent != nil {
		t.Write(n.Parent)
		n.Parent.Boxes[n.Slot] = b
	}
}

// Enlarge makes a node and its ancestors cover a box.
func (t *Tree[B, V]) Enlarge(n *Node[B, V], b B) {
	for ; n != nil && !t.Geometry.Covers(n.Bounds, b); n = n.Parent {
		b = t.Geometry.Union(n.Bounds, b)
		t.SetBounds(n, b)
	}
}

// Refit recomputes the bounds of a node, and carries a change upwards.
func (t *Tree[B, V]) Refit(n *Node[B, V]) {
	for ; n != nil && n.Len() > 0; n = n.Parent {
		b := t.Geometry.Hull(n.Boxes)
		if t.Pad != nil && n.IsLeaf() {
			// Bounds that suffice must not grow, or slack would compound as entries drift into it.
			suffice := t.Geometry.Covers(n.Bounds, b)
			if b = t.Pad(b); suffice && !t.Geometry.Covers(n.Bounds, b) {
				return
			}
		}
		if b == n.Bounds {
			return
		}
		t.SetBounds(n, b)
	}
}

func (t *Tree[B, V]) fit(n *Node[B, V]) B {
	if t.Pad != nil && n.IsLeaf() {
		return t.Pad(t.Geometry.Hull(n.Boxes))
	}
	return t.Geometry.Hull(n.Boxes)
}

func (n *Node[B, V]) entry(slot int) entry[B, V] {
	if n.IsLeaf() {
		return entry[B, V]{box: n.Boxes[slot], value: n.Values[slot]}
	}
	return entry[B, V]{box: n.Boxes[slot], child: n.Children[slot]}
}
