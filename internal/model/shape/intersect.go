package shape

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Intersect returns the shape of the positions in both a and b, which are of one
// space. A nil shape stands for everywhere.
func Intersect(a, b Shape) Shape {
	if a == nil {
		return b
	}
	if b == nil {
		return a
	}
	ofA, exactA := a.Cover()
	ofB, exactB := b.Cover()
	s := &both{a: a, b: b, exact: exactA && exactB}
	s.window = a.bounds().overlap(b.bounds())
	for _, ra := range ofA {
		for _, rb := range ofB {
			if r, meets := ra.Intersect(rb); meets {
				s.shared = append(s.shared, r)
			}
		}
	}
	return s
}

type both struct {
	window
	a, b   Shape
	shared []fixed.Rect
	exact  bool
}

func (s *both) Memory() int64 {
	return sizeOf[both]() + SliceBytes(s.shared) + s.a.Memory() + s.b.Memory()
}

func (s *both) Cover() ([]fixed.Rect, bool) { return s.shared, s.exact }

func (s *both) Contains(p fixed.Pos) bool { return s.a.Contains(p) && s.b.Contains(p) }

func (s *both) ContainsXY(p XY) bool { return s.a.ContainsXY(p) && s.b.ContainsXY(p) }

func (s *both) Relate(rect fixed.Rect) query.Relation {
	first := s.a.Relate(rect)
	if first == query.Outside {
		return first
	}
	return min(first, s.b.Relate(rect))
}

func (s *both) Clip(dst []Span, seg Line) []Span { return ClipBoth(dst, s.a, seg, s.b, seg) }

// Clearance is exact from inside. From outside, an object must at least reach
// each shape that it is not yet in.
func (s *both) Clearance(p fixed.Pos) float64 {
	inA, inB := s.a.Contains(p), s.b.Contains(p)
	switch {
	case inA && inB:
		return min(s.a.Clearance(p), s.b.Clearance(p))
	case inA:
		return s.b.Clearance(p)
	case inB:
		return s.a.Clearance(p)
	}
	return max(s.a.Clearance(p), s.b.Clearance(p))
}
