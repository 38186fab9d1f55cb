package itinerary

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// An outlierIndex is a sliding window over a run, kept as a two-stack queue of k-d
// trees. An attempt covers the end of the one and the start of the other, so its
// window is one-sided in each, as a [kdtree.Tree] needs. A span is a row's number.
//
//	       behind          ahead
//	... [..first....pivot][....due....last] ...
type outlierIndex struct {
	behind, ahead kdtree.Tree
	// pivot is no later than any due report to come, and last is the due report of an
	// attempt from pivot.
	pivot, last int
}

// searchOutlier returns an outlier of an attempt, if it has one.
func (s *stayFinder) searchOutlier(first, due int, ruler fixed.Ruler) (outlier int, found bool) {
	x := s.slide(first, due)
	if s.Poll.Err != nil {
		return 0, false
	}
	inner, _ := kdtree.Chords(s.Space, s.distance)
	search := kdtree.Far{
		From: s.point(first).At, Window: kdtree.Span{From: int64(first), To: int64(due)}, Chord: inner, Poll: &s.Poll,
		Confirm: func(p *kdtree.Point) bool { return ruler.To(s.run[p.From].Pos) > s.distance },
	}
	// A later outlier may serve for more attempts.
	if p := search.Find(&x.ahead); p != nil {
		return int(p.From), true
	}
	if p := search.Find(&x.behind); p != nil {
		return int(p.To), true
	}
	return 0, false
}

// slide returns an index that covers an attempt. No row is ever indexed twice.
func (s *stayFinder) slide(first, due int) *outlierIndex {
	x := s.index
	switch {
	case x == nil || first > x.last:
		x = &outlierIndex{behind: s.tree(first, due), pivot: due}
	case first > x.pivot:
		x.behind, x.pivot = x.ahead, x.last
	default:
		return x
	}
	x.last = min(s.due(x.pivot, due), len(s.run)-1)
	x.ahead, s.index = s.tree(x.pivot+1, x.last), x
	return x
}

func (s *stayFinder) tree(first, last int) kdtree.Tree {
	points := make([]kdtree.Point, last+1-first)
	for i := 0; i < len(points) && s.Poll.Spend(1); i++ {
		points[i] = s.point(first + i)
	}
	return kdtree.Build(points, &s.Poll)
}

func (s *stayFinder) point(row int) kdtree.Point {
	at := shape.XYOf(s.run[row].Pos)
	return kdtree.Point{At: kdtree.VectorOf(s.Space, at), Place: at, Span: kdtree.Span{From: int64(row), To: int64(row)}}
}
