package roads

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Segments is the baseline of the dual indexes.
var Segments = Method{
	Kind: kind("segment-r-tree", "an R*-tree of each object's way to the end of its road, in time and position"),
	open: func(l *lane) lineIndex { return segments{newBoxTree(l), l.Length} },
}

// A boxTree is an R*-tree of motions on disk.
type boxTree struct {
	*rtree.Tree[fixed.Rect, Motion]
}

func newBoxTree(l *lane) boxTree {
	const entryBytes = 20
	return boxTree{rtree.New(rtree.OnDisk[Motion](l.config, l.buffer, entryBytes))}
}

func (t boxTree) add(box fixed.Rect, m Motion) { t.Insert(box, m) }

func (t boxTree) take(box fixed.Rect, m Motion) {
	t.Delete(rtree.Find(t.Tree, t.Root, box, func(other Motion) bool { return other.ID == m.ID }))
}

// filter tests the motions of the leaves that meet a box.
func (t boxTree) filter(box fixed.Rect, q query, found *answer) {
	rtree.Search(t.Tree, box, func(leaf *rtree.Node[fixed.Rect, Motion]) { found.filter(leaf.Values, q) })
}

type segments struct {
	boxTree
	length float64
}

// event places a time and a position so that the usual speed is a diagonal.
func event(t, position float64) geo.Point {
	const usualSpeed = 15
	return geo.Point{X: t, Y: position / usualSpeed}
}

func (s segments) box(m Motion) fixed.Rect {
	_, leave := m.stay(0, s.length)
	end := m.At
	if m.Speed != 0 {
		end = m.Position(leave)
	}
	return around(event(m.Since, m.At), event(leave, end))
}

func (s segments) insert(m Motion) { s.add(s.box(m), m) }
func (s segments) remove(m Motion) { s.take(s.box(m), m) }
func (s segments) advance()        {}

func (s segments) search(q query, found *answer) {
	s.filter(around(event(q.from, q.low), event(q.to, q.high)), q, found)
}
