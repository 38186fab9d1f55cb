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
	s := &intersection{a: a, b: b, exact: exactA && exactB}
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

type intersection struct {
	window
	a, b   Shape
	shared []fixed.Rect
	exact  bool
}

func (s *intersection) Memory() int64 {
	return sizeOf[intersection]() + SliceBytes(s.shared) + s.a.Memory() + s.b.Memory()
}

func (s *intersection) Cover() ([]fixed.Rect, bool) { return s.shared, s.exact }

func (s *intersection) Contains(p fixed.Pos) bool { return s.a.Contains(p) && s.b.Contains(p) }

func (s *intersection) ContainsXY(p XY) bool { return s.a.ContainsXY(p) && s.b.ContainsXY(p) }

func (s *intersection) Relate(rect fixed.Rect) query.Relation {
	first := s.a.Relate(rect)
	if first == query.Outside {
		return first
	}
	return min(first, s.b.Relate(rect))
}

func (s *intersection) Clip(dst []Span, line Line) []Span { return ClipBoth(dst, s.a, line, s.b, line) }

// Clearance is exact from inside. From outside, an object must at least reach
// each shape that it is not yet in.
func (s *intersection) Clearance(p fixed.Pos) float64 {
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
