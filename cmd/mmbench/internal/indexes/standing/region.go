package standing

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The kinds of safe region. None holds the edge of a query.
const (
	noRegion = iota
	safeDist
	safeSphere
	safeRect
)

// A region is safe in one of three ways: for a way of some length, in a disc, or in a rectangle.
type region struct {
	centre fixed.Pos // for SafeDist, the last position
	radius float64   // in metres; for SafeDist, the way that is left
	rect   fixed.Rect
}

// isSafe moves an object, and reports whether its answers are those at its region's centre.
func (x *qIndex) isSafe(r *region, p fixed.Pos) bool {
	switch x.kind {
	case safeDist:
		r.radius, r.centre = r.radius-x.distance(rtree.Point(r.centre), p), p
		return r.radius > 0
	case safeSphere:
		return x.distance(rtree.Point(r.centre), p) < r.radius
	case safeRect:
		return r.rect.Contains(p)
	}
	return false
}

// gaps returns the metres from p to the sides of a box, which are negative inside.
func (x *qIndex) gaps(box fixed.Rect, p fixed.Pos) (across, along float64) {
	gap := func(least, v, most uint32) float64 { return float64(max(int64(least)-int64(v), int64(v)-int64(most))) }
	return gap(box.Min.X(), p.X(), box.Max.X()) / x.scale.X, gap(box.Min.Y(), p.Y(), box.Max.Y()) / x.scale.Y
}

// distance returns that from p to a box. It is a flat measure, but any one norm is safe.
func (x *qIndex) distance(box fixed.Rect, p fixed.Pos) float64 {
	across, along := x.gaps(box, p)
	across, along = max(across, 0), max(along, 0)
	return math.Sqrt(across*across + along*along)
}

// regionOf returns the safe region round a position.
func (x *qIndex) regionOf(p fixed.Pos) region {
	if x.kind == noRegion {
		return region{}
	}
	// A branch-and-bound search for the nearest edge.
	nearest := math.Inf(1)
	x.tree.BestFirst(func(box fixed.Rect) float64 { return x.distance(box, p) }, &nearest, func(leaf *queryNode) {
		for _, box := range leaf.Boxes {
			if across, along := x.gaps(box, p); max(across, along) <= 0 {
				nearest = min(nearest, -max(across, along))
			} else if max(across, along) < nearest {
				nearest = min(nearest, x.distance(box, p))
			}
		}
	})
	const rounding, neighbourhood = 1 - 1e-9, 10
	r := region{centre: p, radius: nearest * rounding}
	if x.kind == safeRect {
		r.rect = x.largestRect(p, x.scale.Widen(rtree.Point(p), min(neighbourhood*nearest, 4e7)))
	}
	return r
}

// A stair is how far a rectangle round a position may reach up and down, if it ends at x.
type stair struct{ x, south, north uint32 }

// largestRect returns the largest rectangle round p, within a frame, all of which is in the
// same queries. It tries each step of the staircases to the west with each to the east.
func (x *qIndex) largestRect(p fixed.Pos, frame fixed.Rect) (best fixed.Rect) {
	x.obstacles = x.obstacles[:0]
	neighbourhood := frame
	rtree.Search(x.tree, neighbourhood, func(leaf *queryNode) {
		for _, box := range leaf.Boxes {
			if box.Contains(p) {
				frame, _ = frame.Intersect(box)
			} else if rtree.Meets(box, neighbourhood) {
				x.obstacles = append(x.obstacles, box)
			}
		}
	})
	x.obstacles = slices.DeleteFunc(x.obstacles, func(box fixed.Rect) bool { return !rtree.Meets(box, frame) })
	x.stairs[0] = x.staircase(x.stairs[0][:0], p, frame, -1)
	x.stairs[1] = x.staircase(x.stairs[1][:0], p, frame, +1)
	most := 0.0
	for _, west := range x.stairs[0] {
		for _, east := range x.stairs[1] {
			r := fixed.Rect{Min: fixed.At(west.x, max(west.south, east.south)), Max: fixed.At(east.x, min(west.north, east.north))}
			if area := rtree.Area(r); area > most {
				best, most = r, area
			}
		}
	}
	return best
}

// staircase appends the steps to the west of p (-1) or the east (+1), nearest first.
func (x *qIndex) staircase(dst []stair, p fixed.Pos, frame fixed.Rect, way int64) []stair {
	// reach returns how far that way the nearer and the farther side of a box are.
	reach := func(box fixed.Rect) (near, far int64) {
		west, east := way*(int64(box.Min.X())-int64(p.X())), way*(int64(box.Max.X())-int64(p.X()))
		return min(west, east), max(west, east)
	}
	slices.SortFunc(x.obstacles, func(a, b fixed.Rect) int {
		first, _ := reach(a)
		second, _ := reach(b)
		return cmp.Compare(first, second)
	})
	south, north := frame.Min.Y(), frame.Max.Y()
	step := func(steps int64) stair { return stair{uint32(int64(p.X()) + way*steps), south, north} }
	for _, box := range x.obstacles {
		near, far := reach(box)
		if far < 0 || box.Min.Y() > north || box.Max.Y() < south {
			continue
		}
		if near > 0 {
			dst = append(dst, step(near-1))
		}
		switch {
		case box.Min.Y() > p.Y():
			north = box.Min.Y() - 1
		case box.Max.Y() < p.Y():
			south = box.Max.Y() + 1
		default:
			return dst
		}
	}
	_, end := reach(frame)
	return append(dst, step(end))
}
