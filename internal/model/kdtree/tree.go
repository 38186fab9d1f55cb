package kdtree

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// leafPoints is about as many points as are scanned in the time of a few box tests.
const leafPoints = 32

// A Span is a closed interval of times, or of anything else that orders reports.
type Span struct {
	From, To int64
}

func (s Span) overlaps(o Span) bool { return s.From <= o.To && o.From <= s.To }

// A Point is where an object was during a span.
type Point struct {
	At    Vector
	Place shape.XY
	Span
}

// A Tree holds points. The zero Tree is empty. It is safe for concurrent searches.
//
// The window of a search must be one-sided: it reaches back to the start of every
// point's span, or on to the end of every one. Then the hull of a node's spans overlaps
// the window only if one of them does. So time prunes exactly, and points at one place
// can stand as one, whose span is their hull.
type Tree struct {
	points []Point
	nodes  []node // in preorder; none if the points make one leaf
}

type node struct {
	box
	Span
	start, end int32 // of its points
	right      int32 // 0 for a leaf; the left child is the next node
}

// A box reaches half[i] from its centre, both ways along axes[i].
type box struct {
	centre Vector
	axes   [3]Vector
	half   [3]float64
}

// Build returns the tree of fewer than 2^31 points, which it keeps and overwrites.
// If poll stops it, the tree is not to be searched.
func Build(points []Point, poll *query.Poller) Tree {
	t := Tree{points: points}
	if len(points) > leafPoints {
		t.add(0, len(points), poll)
	}
	return t
}

func (t *Tree) add(start, end int, poll *query.Poller) {
	points := t.points[start:end]
	if !poll.Spend(len(points)) {
		return
	}
	self, along := len(t.nodes), spine(points)
	t.nodes = append(t.nodes, node{box: enclose(points, along), Span: Hull(points), start: int32(start), end: int32(end)})
	switch {
	case along == Vector{}:
		points[0].Span, t.nodes[self].end = t.nodes[self].Span, int32(start+1)
	case len(points) > leafPoints:
		middle := start + halve(points, along)
		t.add(start, middle, poll)
		t.nodes[self].right = int32(len(t.nodes))
		t.add(middle, end, poll)
	}
}

// Split reorders points, at least one, and calls visit with each run of them that lies
// within radius, at most widest, of its first. Few runs meet any ball of that size.
func Split(points []Point, widest float64, poll *query.Poller, visit func(run []Point, radius float64)) {
	if !poll.Spend(len(points)) {
		return
	}
	along := spine(points)
	if squared := along.Squared(); squared <= widest*widest {
		visit(points, math.Sqrt(squared))
		return
	}
	middle := halve(points, along)
	Split(points[:middle], widest, poll, visit)
	Split(points[middle:], widest, poll, visit)
}

// Hull returns the least span that covers those of some points, at least one.
func Hull(points []Point) Span {
	hull := points[0].Span
	for i := range points {
		hull = Span{min(hull.From, points[i].From), max(hull.To, points[i].To)}
	}
	return hull
}

// spine approximates the principal axis of some points. It is the offset from the
// first point to the one farthest from it, which is at least half their diameter.
func spine(points []Point) (longest Vector) {
	most := 0.0
	for i := range points {
		if offset := points[i].At.Minus(points[0].At); offset.Squared() > most {
			longest, most = offset, offset.Squared()
		}
	}
	return longest
}

// extent returns how far the points reach along an axis, from the first.
func extent(points []Point, axis Vector) (least, most float64) {
	for i := range points {
		if along := points[i].At.Minus(points[0].At).Dot(axis); along < least {
			least = along
		} else if along > most {
			most = along
		}
	}
	return least, most
}

// halve partitions the points at the middle of their extent along their spine, and
// returns how many come first. Neither half is empty.
func halve(points []Point, spine Vector) (n int) {
	least, most := extent(points, spine)
	origin, middle := points[0].At, (least+most)/2
	for end := len(points); n < end; {
		if points[n].At.Minus(origin).Dot(spine) <= middle {
			n++
		} else {
			end--
			points[n], points[end] = points[end], points[n]
		}
	}
	return n
}

// enclose returns a box along the points' spine that lies flat on the ground.
func enclose(points []Point, spine Vector) box {
	b := box{centre: points[0].At, axes: [3]Vector{{X: 1}, {Y: 1}, {Z: 1}}}
	if spine == (Vector{}) {
		return b
	}
	along := spine.unit()
	// The first choice is the vertical on Earth, and serves on a plane too. One that
	// is nearly along the spine would give axes that are not at right angles.
	for _, up := range [...]Vector{b.centre, {Z: 1}, {X: 1}} {
		if across := along.cross(up); across.Squared() > up.Squared()/100 {
			b.axes = [3]Vector{along, across.unit(), along.cross(across.unit())}
			break
		}
	}
	for i, axis := range b.axes {
		least, most := extent(points, axis)
		b.centre, b.half[i] = b.centre.Plus(axis.Times((least+most)/2)), (most-least)/2
	}
	return b
}

// nearest returns the squared distance from a place to the box.
func (b *box) nearest(at Vector) (squared float64) {
	offset := at.Minus(b.centre)
	for i := range b.axes {
		if d := math.Abs(offset.Dot(b.axes[i])) - b.half[i]; d > 0 {
			squared += d * d
		}
	}
	return squared
}

// farthest returns the squared distance from a place to the box's farthest corner.
func (b *box) farthest(at Vector) (squared float64) {
	offset := at.Minus(b.centre)
	for i := range b.axes {
		d := math.Abs(offset.Dot(b.axes[i])) + b.half[i]
		squared += d * d
	}
	return squared
}

func (b *box) radius() float64 {
	return math.Sqrt(Vector{b.half[0], b.half[1], b.half[2]}.Squared())
}
