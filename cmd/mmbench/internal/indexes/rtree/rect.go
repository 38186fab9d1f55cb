package rtree

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Point returns the rectangle of one position.
func Point(p fixed.Pos) fixed.Rect { return fixed.Rect{Min: p, Max: p} }

// Meets reports whether two rectangles share a position.
func Meets(a, b fixed.Rect) bool {
	return (gap(a.Min.X(), b.Max.X()) | gap(b.Min.X(), a.Max.X()) | gap(a.Min.Y(), b.Max.Y()) | gap(b.Min.Y(), a.Max.Y())) >= 0
}

// covers is [fixed.Rect.Covers] with one branch, which a scan of a node predicts well.
func covers(a, b fixed.Rect) bool {
	return (gap(a.Min.X(), b.Min.X()) | gap(b.Max.X(), a.Max.X()) | gap(a.Min.Y(), b.Min.Y()) | gap(b.Max.Y(), a.Max.Y())) >= 0
}

func gap(from, to uint32) int64 { return int64(to) - int64(from) }

// Sides returns the width and the height of a rectangle, in steps.
func Sides(r fixed.Rect) (width, height float64) {
	return float64(r.Max.X() - r.Min.X()), float64(r.Max.Y() - r.Min.Y())
}

// Area returns the number of positions in a rectangle. It is never 0, so points on
// a line are still told apart.
func Area(r fixed.Rect) float64 {
	width, height := Sides(r)
	return (width + 1) * (height + 1)
}

// Growth returns the area that r gains by taking in b.
func Growth(r, b fixed.Rect) float64 {
	width := max(r.Max.X(), b.Max.X()) - min(r.Min.X(), b.Min.X())
	height := max(r.Max.Y(), b.Max.Y()) - min(r.Min.Y(), b.Min.Y())
	return (float64(width)+1)*(float64(height)+1) - Area(r)
}

func overlap(a, b fixed.Rect) float64 {
	if !Meets(a, b) {
		return 0
	}
	shared, _ := a.Intersect(b)
	return Area(shared)
}

// Widen moves the sides of a rectangle outwards by so many steps, as far as the Earth goes.
func Widen(r fixed.Rect, across, along float64) fixed.Rect {
	end := fixed.Earth.All().Max
	down := func(v uint32, by float64) uint32 { return uint32(max(float64(v)-by, 0)) }
	up := func(v uint32, by float64, end uint32) uint32 { return max(v, uint32(min(float64(v)+by, float64(end)))) }
	across, along = math.Floor(across), math.Floor(along)
	return fixed.Rect{
		Min: fixed.At(down(r.Min.X(), across), down(r.Min.Y(), along)),
		Max: fixed.At(up(r.Max.X(), across, end.X()), up(r.Max.Y(), along, end.Y())),
	}
}

// A Scale is the steps in a metre on each axis, in the middle of some bounds. It is
// for tuning, never for answers.
type Scale struct{ X, Y float64 }

// ScaleOf returns the scale of the bounds.
func ScaleOf(b geo.Box) Scale {
	along := 1 / fixed.Earth.StepLength()
	return Scale{along / max(math.Cos((b.Min.Y+b.Max.Y)/2*math.Pi/180), 0.01), along}
}

// Widen moves the sides of a rectangle outwards by some metres.
func (s Scale) Widen(r fixed.Rect, metres float64) fixed.Rect {
	return Widen(r, metres*s.X, metres*s.Y)
}

// Sides returns the width and the height of a rectangle in metres.
func (s Scale) Sides(r fixed.Rect) (width, height float64) {
	width, height = Sides(r)
	return width / s.X, height / s.Y
}

// Diagonal returns that of a rectangle in metres.
func (s Scale) Diagonal(r fixed.Rect) float64 {
	width, height := s.Sides(r)
	return math.Sqrt(width*width + height*height)
}

// A Sorter orders rectangles. The zero value is ready, and each order is valid until the next.
type Sorter struct {
	keys  []uint64
	order []int
}

// By returns the places of the rectangles in the order of a key.
func (s *Sorter) By(boxes []fixed.Rect, key func(fixed.Rect) uint32) []int {
	s.keys, s.order = s.keys[:0], s.order[:0]
	for i, b := range boxes {
		s.keys = append(s.keys, uint64(key(b))<<32|uint64(i))
	}
	slices.Sort(s.keys)
	for _, k := range s.keys {
		s.order = append(s.order, int(uint32(k)))
	}
	return s.order
}

// West is a key for [Sorter.By].
func West(r fixed.Rect) uint32 { return r.Min.X() }

// South is a key for [Sorter.By].
func South(r fixed.Rect) uint32 { return r.Min.Y() }

func east(r fixed.Rect) uint32    { return r.Max.X() }
func north(r fixed.Rect) uint32   { return r.Max.Y() }
func middleX(r fixed.Rect) uint32 { return r.Min.X() + (r.Max.X()-r.Min.X())/2 }
func middleY(r fixed.Rect) uint32 { return r.Min.Y() + (r.Max.Y()-r.Min.Y())/2 }

// rects is what the geometries of rectangles share.
type rects struct{ sorter Sorter }

func (*rects) Covers(outer, inner fixed.Rect) bool { return covers(outer, inner) }
func (*rects) Union(a, b fixed.Rect) fixed.Rect    { return a.Union(b) }
func (*rects) Hull(boxes []fixed.Rect) fixed.Rect  { return Hull(boxes) }

// Outliers orders boxes by the distance of their middles from that of their hull.
func (g *rects) Outliers(boxes []fixed.Rect) []int {
	hull := Hull(boxes)
	return g.sorter.By(boxes, func(b fixed.Rect) uint32 {
		x, y := float32(gap(middleX(hull), middleX(b))), float32(gap(middleY(hull), middleY(b)))
		return math.Float32bits(x*x + y*y)
	})
}

// Hull is [fixed.Hull] with the four sides in registers.
func Hull(boxes []fixed.Rect) fixed.Rect {
	var w, s, e, n uint32 = math.MaxUint32, math.MaxUint32, 0, 0
	for _, b := range boxes {
		w, s, e, n = min(w, b.Min.X()), min(s, b.Min.Y()), max(e, b.Max.X()), max(n, b.Max.Y())
	}
	return fixed.Rect{Min: fixed.At(w, s), Max: fixed.At(e, n)}
}

// SmallestCover returns the smallest of the boxes that cover b, or -1.
func SmallestCover(boxes []fixed.Rect, b fixed.Rect) int {
	best, least := -1, math.Inf(1)
	for i, box := range boxes {
		if covers(box, b) && Area(box) < least {
			best, least = i, Area(box)
		}
	}
	return best
}

// LeastGrowth returns the box that b enlarges least; of equals, the smallest.
func LeastGrowth(boxes []fixed.Rect, b fixed.Rect) int {
	best, least := SmallestCover(boxes, b), math.Inf(1)
	if best >= 0 {
		return best
	}
	for i, box := range boxes {
		if growth := Growth(box, b); growth < least || growth == least && Area(box) < Area(boxes[best]) {
			best, least = i, growth
		}
	}
	return best
}
