// Package dbrtree is the DBR*-tree of Liu, Li, Guo and Le, "Supporting High Updates
// Disk-based Index in Road Network". A static tree holds the roads, and each road
// a list of its objects. Insertions and deletions trickle down through a buffer of
// one page in front of every node. Without those it is the paper's DR^R-tree.
//
// Departures from the paper:
//   - The roads are packed by STR, not inserted into an R*-tree.
//   - A road's list keeps both coordinates, since answers must be exact.
//   - An object that is on no known road is kept in a plain R*-tree, where the
//     paper would lose it. On a trace, all are.
//   - A table in memory stands in for the caller who knows the old position and
//     whether it is on a road. A report that repeats the position changes nothing.
package dbrtree

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	roadBytes      = 20
	operationBytes = pages.PointBytes + 1
	// tolerance is the steps by which rounding may take a position off its road.
	tolerance = 2
)

var innerBuffers = index.Parameter{Name: "inner-buffers", Usage: "0 leaves only the buffer before the root, which makes the DR^R-tree", Default: 1, Max: 1, Whole: true}

// Kind is the DBR*-tree.
var Kind = index.Kind{
	Name:       "dbr-tree",
	Summary:    "a static tree of roads on disk, with a buffer of operations before each node",
	Answers:    index.Range,
	OnRequest:  true,
	Parameters: rtree.Parameters(innerBuffers),
	Open:       open,
}

type node = rtree.Node[fixed.Rect, *road]

type tree struct {
	index.Memory
	*pages.Buffer
	roads   *rtree.Tree[fixed.Rect, *road]
	offRoad *rtree.Tree[fixed.Rect, geo.ID]
	last    index.Table[whereabouts]
	buffers []list // by the number of the node that they precede; the root's is in memory
	inner   bool

	perBuffer, perList int
	stack              []operation // those that a query carries down its path
}

type whereabouts struct {
	pos    fixed.Pos
	onRoad bool
}

// An operation adds an entry or takes it away. Those on one entry alternate and go
// the same ways, so their order does not matter: what counts is their sum.
type operation struct {
	id   geo.ID
	pos  fixed.Pos
	sign int8
}

// A list is a buffer, or the objects of a road as their insertions.
type list struct {
	operations []operation
	chain      pages.Chain
}

type road struct {
	from, to fixed.Pos
	list
}

func (r *road) passes(p fixed.Pos) bool {
	dx, dy := float64(r.to.X())-float64(r.from.X()), float64(r.to.Y())-float64(r.from.Y())
	px, py := float64(p.X())-float64(r.from.X()), float64(p.Y())-float64(r.from.Y())
	return math.Abs(dx*py-dy*px) <= tolerance*(math.Abs(dx)+math.Abs(dy))
}

func open(c index.Config) (index.Index, error) {
	t := &tree{
		Buffer: pages.Open(c), inner: innerBuffers.In(c) == 1,
		perBuffer: pages.Capacity(c, operationBytes), perList: pages.Capacity(c, pages.PointBytes),
	}
	t.roads, t.offRoad = rtree.New(rtree.OnDisk[*road](c, t.Buffer, roadBytes)), rtree.New(rtree.OnDisk[geo.ID](c, t.Buffer, pages.PointBytes))
	if c.Roads != nil {
		var boxes []fixed.Rect
		var roads []*road
		for _, ends := range c.Roads() {
			r := &road{from: index.Pos(ends[0]), to: index.Pos(ends[1])}
			boxes, roads = append(boxes, rtree.Widen(rtree.Point(r.from).Union(rtree.Point(r.to)), tolerance, tolerance)), append(roads, r)
		}
		rtree.Pack(t.roads, boxes, roads, t.roads.LeafSize)
	}
	t.Done()
	t.buffers = make([]list, t.roads.Numbers())
	t.last = index.NewTable[whereabouts](&t.Memory, c.Objects)
	return t.Opened(t)
}

// onRoad is the caller's knowledge, and costs no page.
func onRoad(n *node, p fixed.Pos) bool {
	for i, b := range n.Boxes {
		if index.Inside(b, p) == 1 && (n.IsLeaf() && n.Values[i].passes(p) || !n.IsLeaf() && onRoad(n.Children[i], p)) {
			return true
		}
	}
	return false
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		switch last, added := t.last.At(id); {
		case added:
			*last = t.arrive(id, pos)
		case last.pos == pos:
		case last.onRoad:
			t.submit(operation{id, last.pos, -1})
			*last = t.arrive(id, pos)
		default:
			t.offRoad.Delete(rtree.FindID(t.offRoad, t.offRoad.Root, rtree.Point(last.pos), id))
			*last = t.arrive(id, pos)
		}
		t.Done()
	}
	return nil
}

func (t *tree) arrive(id geo.ID, pos fixed.Pos) whereabouts {
	w := whereabouts{pos, onRoad(t.roads.Root, pos)}
	if w.onRoad {
		t.submit(operation{id, pos, 1})
	} else {
		t.offRoad.Insert(rtree.Point(pos), id)
	}
	return w
}

func (t *tree) submit(o operation) {
	entry := &t.buffers[t.roads.Root.Number]
	if entry.add(o); len(entry.operations) > t.perBuffer {
		t.empty(t.roads.Root)
	}
}

// add cancels the opposite operation, or else keeps this one.
func (l *list) add(o operation) {
	for i, other := range l.operations {
		if last := len(l.operations) - 1; other.id == o.id && other.pos == o.pos {
			l.operations[i], l.operations = l.operations[last], l.operations[:last]
			return
		}
	}
	l.operations = append(l.operations, o)
}

// empty copies each operation in a node's buffer to every child or road that may hold its position.
func (t *tree) empty(n *node) {
	t.roads.Read(n)
	buffer := &t.buffers[n.Number]
	for i, b := range n.Boxes {
		var below *list
		if n.IsLeaf() {
			below = &n.Values[i].list
		} else {
			below = &t.buffers[n.Children[i].Number]
		}
		reached := false
		for _, o := range buffer.operations {
			if index.Inside(b, o.pos) == 1 && (!n.IsLeaf() || n.Values[i].passes(o.pos)) {
				below.add(o)
				reached = true
			}
		}
		if !reached {
			continue
		}
		below.chain.Read(t.Buffer)
		if !n.IsLeaf() && (!t.inner || len(below.operations) > t.perBuffer) {
			t.empty(n.Children[i])
		}
		below.chain.Rewrite(t.Buffer, len(below.operations), t.perList)
	}
	buffer.operations = buffer.operations[:0]
}

func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect, start := index.Rect(box), len(dst)
	dst = t.search(dst, t.roads.Root, rect, nil)
	slices.Sort(dst[start:]) // an object at a junction is on several roads
	dst = dst[:start+len(slices.Compact(dst[start:]))]
	rtree.Search(t.offRoad, rect, func(leaf *rtree.IDNode) { dst = rtree.AppendInside(dst, leaf, rect) })
	t.Done()
	return dst, nil
}

// search imitates a flush of the operations in a rectangle, and writes nothing.
func (t *tree) search(dst []geo.ID, n *node, rect fixed.Rect, above []operation) []geo.ID {
	t.roads.Read(n)
	base := len(t.stack)
	t.buffers[n.Number].chain.Read(t.Buffer)
	t.push(above, rect, nil)
	t.push(t.buffers[n.Number].operations, rect, nil)
	carried := t.stack[base:]
	for i, b := range n.Boxes {
		shared, meets := b.Intersect(rect)
		switch {
		case !meets:
		case n.IsLeaf():
			dst = t.report(dst, n.Values[i], shared, carried)
		default:
			dst = t.search(dst, n.Children[i], shared, carried)
		}
	}
	t.stack = t.stack[:base]
	return dst
}

// push stacks the operations that are in a rectangle, and on a road if one is given.
func (t *tree) push(operations []operation, rect fixed.Rect, on *road) {
	for _, o := range operations {
		if index.Inside(rect, o.pos) == 1 && (on == nil || on.passes(o.pos)) {
			t.stack = append(t.stack, o)
		}
	}
}

// report appends the objects that a road would have in a rectangle after some operations.
func (t *tree) report(dst []geo.ID, r *road, rect fixed.Rect, carried []operation) []geo.ID {
	r.chain.Read(t.Buffer)
	base := len(t.stack)
	t.push(carried, rect, r)
	t.push(r.operations, rect, nil)
	all, sum := t.stack[base:], int8(0)
	slices.SortFunc(all, func(a, b operation) int { return cmp.Compare(a.id, b.id) })
	for i, o := range all {
		if sum += o.sign; i+1 == len(all) || all[i+1].id != o.id {
			if sum > 0 {
				dst = append(dst, o.id)
			}
			sum = 0
		}
	}
	t.stack = t.stack[:base]
	return dst
}
