package shapejoin

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Shape is some lines, or the rings of a polygon. It has at least one path, and each of
// those a position. A ring ends where it starts.
type Shape struct {
	Paths     [][]fixed.Pos
	IsPolygon bool
}

type edge struct {
	a, b fixed.Pos
	box  fixed.Rect
}

func edgeOf(a, b fixed.Pos) edge { return edge{a, b, rtree.Point(a).Union(rtree.Point(b))} }

// side is positive if p is to the left of the edge, and 0 if on its line. The products may
// overflow, but their difference is at most the Earth's area in steps, which does not.
func (e edge) side(p fixed.Pos) int {
	x, y := int64(e.a.X()), int64(e.a.Y())
	return cmp.Compare((int64(e.b.X())-x)*(int64(p.Y())-y)-(int64(e.b.Y())-y)*(int64(p.X())-x), 0)
}

// meets reports whether two edges, whose boxes meet, share a point.
func (e edge) meets(o edge) bool { return e.side(o.a)*e.side(o.b) <= 0 && o.side(e.a)*o.side(e.b) <= 0 }

// reaches reports whether the edge has a point in a rectangle.
func (e edge) reaches(r fixed.Rect) bool {
	if !rtree.Meets(e.box, r) {
		return false
	}
	if r.Covers(e.box) {
		return true
	}
	sum := e.side(r.Min) + e.side(r.Max) + e.side(fixed.At(r.Min.X(), r.Max.Y())) + e.side(fixed.At(r.Max.X(), r.Min.Y()))
	return -4 < sum && sum < 4
}

// crosses reports whether the edge crosses a way that is nudged east by next to nothing, and
// north by far less. That is simulation of simplicity: no vertex is ever on such a way.
func (e edge) crosses(way edge) bool {
	nudge := func(e edge) int { return cmp.Or(cmp.Compare(e.a.Y(), e.b.Y()), cmp.Compare(e.b.X(), e.a.X())) }
	return cmp.Or(way.side(e.a), -nudge(way)) != cmp.Or(way.side(e.b), -nudge(way)) &&
		cmp.Or(e.side(way.a), nudge(e)) != cmp.Or(e.side(way.b), nudge(e))
}

// A fragment is what a shape has in a rectangle.
type fragment struct {
	shape   int32
	box     fixed.Rect  // holds all of it
	edges   []edge      // that reach the box
	anchors []fixed.Pos // the first vertex of each path that starts in the box
	// Of a polygon: whether the box's north-east corner, when nudged, is inside.
	isPolygon, hasCorner bool
	isWhole              bool
}

// wholes returns each shape as one fragment.
func wholes(shapes []Shape) []fragment {
	all := make([]fragment, len(shapes))
	for i, s := range shapes {
		f := fragment{shape: int32(i), box: rtree.Point(s.Paths[0][0]), isPolygon: s.IsPolygon, isWhole: true}
		for _, path := range s.Paths {
			f.anchors = append(f.anchors, path[0])
			for k := range max(len(path)-1, 1) {
				e := edgeOf(path[k], path[min(k+1, len(path)-1)])
				f.edges, f.box = append(f.edges, e), f.box.Union(e.box)
			}
		}
		all[i] = f
	}
	return all
}

// encloses reports whether a position of the box, when nudged, is inside a polygon.
func (f *fragment) encloses(p fixed.Pos) bool {
	inside, way := f.hasCorner, edgeOf(p, f.box.Max)
	if f.isWhole {
		way = edgeOf(p, fixed.At(f.box.Max.X(), p.Y())) // It passes fewer edges, and also ends outside.
	}
	for i := range f.edges {
		if e := &f.edges[i]; rtree.Meets(e.box, way.box) && e.crosses(way) {
			inside = !inside
		}
	}
	return inside
}

// within returns what the fragment has in a tile, if anything.
func (f *fragment) within(tile fixed.Rect) (fragment, bool) {
	box, meets := f.box.Intersect(tile)
	if !meets || box == f.box {
		return *f, meets
	}
	part := fragment{shape: f.shape, box: box, isPolygon: f.isPolygon, hasCorner: f.isPolygon && f.encloses(box.Max)}
	for _, e := range f.edges {
		if e.reaches(box) {
			part.edges = append(part.edges, e)
		}
	}
	part.anchors = slices.DeleteFunc(slices.Clone(f.anchors), func(p fixed.Pos) bool { return !box.Contains(p) })
	if !f.isPolygon && len(part.edges) > 0 {
		hull := part.edges[0].box
		for _, e := range part.edges {
			hull = hull.Union(e.box)
		}
		part.box, _ = hull.Intersect(box)
	}
	return part, len(part.edges) > 0 || part.hasCorner
}

// A boxed is an item of a plane sweep.
type boxed struct {
	box   fixed.Rect
	place int
}

// sweep calls visit for the pairs of boxes that meet, until it returns true, and reports
// whether it did. It may reorder both lists.
func sweep(a, b []boxed, visit func(a, b int) bool) bool {
	const fewPairs = 256 // are tried sooner than sorted
	if len(a)*len(b) <= fewPairs {
		return slices.ContainsFunc(a, func(x boxed) bool {
			return slices.ContainsFunc(b, func(y boxed) bool { return rtree.Meets(x.box, y.box) && visit(x.place, y.place) })
		})
	}
	byWest := func(x, y boxed) int { return cmp.Compare(x.box.Min.X(), y.box.Min.X()) }
	slices.SortFunc(a, byWest)
	slices.SortFunc(b, byWest)
	for swapped := 0; len(a) > 0 && len(b) > 0; a = a[1:] {
		if byWest(a[0], b[0]) > 0 {
			a, b, swapped = b, a, 1-swapped
		}
		for i := 0; i < len(b) && b[i].box.Min.X() <= a[0].box.Max.X(); i++ {
			if pair := [2]int{a[0].place, b[i].place}; rtree.Meets(a[0].box, b[i].box) && visit(pair[swapped], pair[1-swapped]) {
				return true
			}
		}
	}
	return false
}

// A refiner is the scratch space of the exact test.
type refiner struct{ near [2][]boxed }

// intersect reports whether two fragments, whose boxes meet, show that their shapes intersect:
// an edge of one meets one of the other, or else a whole path is inside a polygon.
func (r *refiner) intersect(a, b *fragment) bool {
	shared, _ := a.box.Intersect(b.box)
	for i, f := range [2]*fragment{a, b} {
		r.near[i] = r.near[i][:0]
		for place := range f.edges {
			if box := f.edges[place].box; rtree.Meets(box, shared) {
				r.near[i] = append(r.near[i], boxed{box, place})
			}
		}
	}
	return sweep(r.near[0], r.near[1], func(i, k int) bool { return a.edges[i].meets(b.edges[k]) }) || a.holdsAnchorOf(b) || b.holdsAnchorOf(a)
}

func (f *fragment) holdsAnchorOf(other *fragment) bool {
	return f.isPolygon && slices.ContainsFunc(other.anchors, func(p fixed.Pos) bool { return f.box.Contains(p) && f.encloses(p) })
}
