package kdtree

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/query"
)

// nodeWork is what testing a node's children costs, in points scanned.
const nodeWork = 8

// A Far is a search for a point that is far from a place.
type Far struct {
	From   Vector
	Window Span
	// No point that is less than Chord away is wanted. Confirm judges the others.
	Chord   float64
	Confirm func(*Point) bool
	Poll    *query.Poller
}

// Find returns a confirmed point of the tree whose span overlaps the window, or nil if
// there is none or the search was stopped.
func (f *Far) Find(t *Tree) *Point {
	if t.nodes == nil {
		return f.scan(t.points)
	}
	return f.descend(t, 0, t.nodes[0].farthest(f.From))
}

func (f *Far) tooNear(squared float64) bool { return f.Chord > 0 && squared < f.Chord*f.Chord }

func (f *Far) descend(t *Tree, i int32, squared float64) *Point {
	n := &t.nodes[i]
	switch {
	case f.tooNear(squared) || !n.overlaps(f.Window) || !f.Poll.Spend(nodeWork):
		return nil
	case n.right == 0:
		return f.scan(t.points[n.start:n.end])
	}
	first, second := i+1, n.right
	most, less := t.nodes[first].farthest(f.From), t.nodes[second].farthest(f.From)
	if most < less {
		first, second, most, less = second, first, less, most
	}
	if p := f.descend(t, first, most); p != nil {
		return p
	}
	return f.descend(t, second, less)
}

func (f *Far) scan(points []Point) *Point {
	f.Poll.Spend(len(points))
	for i := range points {
		if p := &points[i]; !f.tooNear(p.At.Minus(f.From).Squared()) && p.overlaps(f.Window) && f.Confirm(p) {
			return p
		}
	}
	return nil
}

// A Near is a branch-and-bound search for the closest pair of points whose spans are
// at most Gap apart. A tree that is searched spans at most twice the Gap, which makes
// every window one-sided.
type Near struct {
	Gap int64
	// No pair that is more than Chord apart is wanted, and none if it is negative.
	// Offer is shown the others, and is expected to lower it.
	Chord float64
	Offer func(mine, theirs *Point)
	Poll  *query.Poller
}

// Join offers pairs of a point of each tree.
func (s *Near) Join(mine, theirs *Tree) {
	if mine.nodes == nil {
		s.findEach(mine.points, theirs)
	} else {
		s.join(mine, 0, theirs)
	}
}

func (s *Near) join(mine *Tree, i int32, theirs *Tree) {
	n := &mine.nodes[i]
	if s.Chord < 0 || !s.Poll.Spend(nodeWork) {
		return
	}
	if theirs.nodes != nil && math.Sqrt(theirs.nodes[0].nearest(n.centre))-n.radius() > s.Chord {
		return
	}
	if n.right == 0 {
		s.findEach(mine.points[n.start:n.end], theirs)
		return
	}
	s.join(mine, i+1, theirs)
	s.join(mine, n.right, theirs)
}

func (s *Near) findEach(points []Point, t *Tree) {
	for i := range points {
		s.Find(&points[i], t)
	}
}

// Find offers pairs of one point and a point of the tree.
func (s *Near) Find(p *Point, t *Tree) {
	if t.nodes == nil {
		s.scan(p, t.points)
	} else {
		s.descend(p, t, 0, t.nodes[0].nearest(p.At))
	}
}

func (s *Near) tooFar(squared float64) bool { return squared > s.Chord*s.Chord || s.Chord < 0 }

func (s *Near) window(p *Point) Span { return Span{p.From - s.Gap, p.To + s.Gap} }

func (s *Near) descend(p *Point, t *Tree, i int32, squared float64) {
	n := &t.nodes[i]
	switch {
	case s.tooFar(squared) || !n.overlaps(s.window(p)) || !s.Poll.Spend(nodeWork):
		return
	case n.right == 0:
		s.scan(p, t.points[n.start:n.end])
		return
	}
	first, second := i+1, n.right
	least, more := t.nodes[first].nearest(p.At), t.nodes[second].nearest(p.At)
	if least > more {
		first, second, least, more = second, first, more, least
	}
	s.descend(p, t, first, least)
	s.descend(p, t, second, more)
}

func (s *Near) scan(p *Point, points []Point) {
	s.Poll.Spend(len(points))
	for i := range points {
		if other := &points[i]; !s.tooFar(other.At.Minus(p.At).Squared()) && other.overlaps(s.window(p)) {
			s.Offer(p, other)
		}
	}
}
