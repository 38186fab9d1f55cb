// Package rrtree is the R^R-tree of Biveinis, Šaltenis and Jensen, "Main-Memory
// Operation Buffering for Efficient R-Tree Update". Insertions and deletions wait
// in a second R-tree in memory, where opposite ones cancel. When that is full, the
// largest group that is bound for one child of the root goes down together.
//
// Departures from the paper:
//   - Objects are points, not squares of uncertainty, since answers must be exact.
//   - A table in memory stands in for the caller who knows the old position, and a
//     report that repeats the position changes nothing.
//   - Groups are sized by the child that each operation preferred when it arrived.
//     Routing the whole buffer at each flush would cost more time than all else.
//   - A group is applied to its leaves first, and the tree is repaired afterwards.
//     A deletion stops at the leaf that holds its entry.
package rrtree

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	share     = index.Parameter{Name: "pending", Usage: "the most operations that wait in memory, in percent of the objects", Default: 5, Max: 200}
	piggyback = index.Parameter{Name: "piggyback", Usage: "1 lets a range query apply what waits for the leaves that it reads", Max: 1, Whole: true}
)

// Kind is the R^R-tree.
var Kind = index.Kind{
	Name:       "rr-tree",
	Summary:    "an R*-tree on disk behind an R-tree of pending operations",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(share, piggyback),
	Open:       open,
}

type tree struct {
	rtree.Points
	last           index.Table[fixed.Pos]
	pending        *rtree.Tree[fixed.Rect, operation]
	held, capacity int
	piggyback      bool

	sizes  []int // of the groups, by the number of the root's child
	group  []placed
	leaves []*rtree.IDNode
	masked map[tuple]struct{}
	best   index.Best
}

type operation struct {
	id      geo.ID
	child   int32 // the number of the root's child that it preferred
	deletes bool
}

type placed struct {
	operation
	at fixed.Rect
}

type tuple struct {
	id  geo.ID
	pos fixed.Pos
}

type pendingLeaf = rtree.Node[fixed.Rect, operation]

func open(c index.Config) (index.Index, error) {
	t := &tree{
		Points: rtree.NewPoints(c), pending: rtree.New(rtree.InMemory[operation]()), masked: map[tuple]struct{}{},
		capacity: max(int(share.In(c)/100*float64(c.Objects)), 2), piggyback: piggyback.In(c) == 1,
	}
	t.Merge, t.Reinsert = true, 0
	t.last = index.NewTable[fixed.Pos](&t.Memory, c.Objects)
	return t.Opened(t)
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		last, added := t.last.At(id)
		if !added {
			if *last == pos {
				continue
			}
			t.submit(operation{id: id, deletes: true}, rtree.Point(*last))
		}
		*last = pos
		t.submit(operation{id: id}, rtree.Point(pos))
	}
	return nil
}

// submit buffers an operation. Those on one entry alternate, so any that waits for it is the opposite.
func (t *tree) submit(o operation, at fixed.Rect) {
	if t.withdraw(o.id, at) {
		return
	}
	if t.held == t.capacity {
		t.flush()
	}
	o.child = t.preferred(at).Number
	t.pending.Insert(at, o)
	t.held++
}

func (t *tree) find(id geo.ID, at fixed.Rect) (*pendingLeaf, int) {
	return rtree.Find(t.pending, t.pending.Root, at, func(o operation) bool { return o.id == id })
}

// withdraw takes the operation on an entry out of the buffer, and reports whether there was one.
func (t *tree) withdraw(id geo.ID, at fixed.Rect) bool {
	leaf, slot := t.find(id, at)
	if leaf != nil {
		t.pending.Delete(leaf, slot)
		t.held--
	}
	return leaf != nil
}

// preferred returns the child of the root in which a position belongs, or a root that is a leaf.
func (t *tree) preferred(at fixed.Rect) *rtree.IDNode {
	if t.Root.IsLeaf() {
		return t.Root
	}
	return t.Root.Children[rtree.LeastGrowth(t.Root.Boxes, at)]
}

func (t *tree) eachPendingLeaf(visit func(*pendingLeaf)) {
	rtree.Search(t.pending, fixed.Earth.All(), visit)
}

// flush sends down the largest group, or everything if that frees no room.
func (t *tree) flush() {
	t.Read(t.Root)
	if t.send(t.largest()); t.held == t.capacity {
		t.send(t.Root)
	}
	t.Buffer.Done()
}

func (t *tree) largest() *rtree.IDNode {
	t.sizes = append(t.sizes[:0], make([]int, t.Numbers())...)
	t.eachPendingLeaf(func(leaf *pendingLeaf) {
		for i := range leaf.Values {
			o := &leaf.Values[i]
			if n := t.Node(o.child); n == nil || n.Parent != t.Root {
				o.child = t.preferred(leaf.Boxes[i]).Number
			}
			t.sizes[o.child]++
		}
	})
	return t.Node(int32(slices.Index(t.sizes, slices.Max(t.sizes))))
}

// send applies the operations that are bound for the subtree of a node.
func (t *tree) send(n *rtree.IDNode) {
	t.eachPendingLeaf(func(leaf *pendingLeaf) {
		for i := leaf.Len() - 1; i >= 0; i-- {
			o, at := &leaf.Values[i], leaf.Boxes[i]
			if o.child == n.Number && !o.deletes {
				o.child = t.preferred(at).Number // the node may have split since
			}
			if bound := n == t.Root || o.child == n.Number || o.deletes && n.Bounds.Covers(at); bound && t.apply(n, o, at) {
				t.pending.Remove(leaf, i)
				t.pending.Defer(leaf)
				t.held--
			}
		}
	})
	t.pending.SettleDeferred()
	t.SettleDeferred()
}

// apply changes a leaf under n, and reports whether it did. A deletion that misses
// is bound for another child that covers it.
func (t *tree) apply(n *rtree.IDNode, o *operation, at fixed.Rect) bool {
	if !o.deletes {
		leaf := t.Descend(n, at, 0)
		t.Append(leaf, at, o.id)
		t.Defer(leaf)
		return true
	}
	leaf, slot := rtree.FindID(t.Tree, n, at, o.id)
	if leaf != nil {
		t.Remove(leaf, slot)
		t.Defer(leaf)
		return true
	}
	for i := 1; o.child == n.Number && i < t.Root.Len(); i++ {
		if other := t.Root.Children[(n.Slot+i)%t.Root.Len()]; other.Bounds.Covers(at) {
			o.child = other.Number
		}
	}
	return false
}
