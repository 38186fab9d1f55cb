package zone

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// under returns the cells that r reaches, with their bands or-ed together, and the groups
// that reach those cells. r must meet the ring's bounds.
func (s *raster) under(r fixed.Rect) (cells, groups uint64) {
	cell := func(v, corner uint32, scale uint64) uint64 { return cellAt(max(v, corner)-corner, scale) }
	west, east := cell(r.Min.X(), s.corner.X(), s.scaleX), cell(r.Max.X(), s.corner.X(), s.scaleX)
	for y, north := cell(r.Min.Y(), s.corner.Y(), s.scaleY), cell(r.Max.Y(), s.corner.Y(), s.scaleY); y <= north; y++ {
		cells, groups = cells|s.cells[y], groups|s.groups[y][west/halfBand]|s.groups[y][east/halfBand]
	}
	return cells & (4<<(2*east) - 1<<(2*west)), groups
}

// clip appends the spans of a step that are in the ring. The step keeps within r, which meets
// the ring's bounds and has sides below maxSide. It gives up if the step touches a vertex
// or has an end on an edge.
func (s *raster) clip(dst []shape.Span, from, to fixed.Pos, r fixed.Rect) (_ []shape.Span, ok bool) {
	cells, groups := s.under(r)
	if cells&^eachCell == 0 {
		// With no edge in them, the cells are all inside or all outside.
		if cells != 0 {
			dst = append(dst, shape.Span{From: 0, To: 1})
		}
		return dst, true
	}
	if from == to {
		groups = 0
	}
	var room [8]float64
	x, y := int64(from.X())-int64(s.corner.X()), int64(from.Y())-int64(s.corner.Y())
	dx, dy, cuts := int64(to.X())-int64(from.X()), int64(to.Y())-int64(from.Y()), room[:0]
	for ; groups != 0; groups &= groups - 1 {
		group := s.firstGroup(groups)
		ax, ay := int64(group[0].X())-x, int64(group[0].Y())-y
		sideA := dx*ay - dy*ax
		for _, b := range group[1:] {
			bx, by := int64(b.X())-x, int64(b.Y())-y
			sideB := dx*by - dy*bx
			if min(sideA, sideB) <= 0 && max(sideA, sideB) >= 0 {
				// These are how far to the left of the edge the step's ends are.
				first := ax*by - ay*bx
				last := (ax-dx)*(by-dy) - (ay-dy)*(bx-dx)
				if isApart := min(first, last) > 0 || max(first, last) < 0; !isApart && (first == 0 || last == 0 || sideA == 0 || sideB == 0) {
					return dst, false
				} else if !isApart {
					cuts = append(cuts, float64(first)/(float64(first)-float64(last)))
				}
			}
			ax, ay, sideA = bx, by, sideB
		}
	}
	if s.holds(from) {
		cuts = append(cuts, 0)
	}
	if slices.Sort(cuts); len(cuts)%2 == 1 {
		cuts = append(cuts, 1)
	}
	for ends := range slices.Chunk(cuts, 2) {
		dst = append(dst, shape.Span{From: ends[0], To: ends[1]})
	}
	return dst, true
}

// holds reports whether a position is in the ring.
func (s *raster) holds(p fixed.Pos) bool {
	cell, offset := s.classify([]fixed.Row{{Pos: p}}), p-s.corner
	return cell == cellInside || cell != 0 && s.encloses(offset.X(), offset.Y())
}

// shape returns the ring's polygon.
func (s *raster) shape(space *fixed.Space) shape.Shape {
	outline := make(geo.Ring, len(s.ring))
	for i, offset := range s.ring {
		outline[i] = space.Point(s.corner + offset)
	}
	polygon, _ := shape.Prepare(space, geo.Polygon{{Outline: outline}}) // Only a valid ring has a raster.
	return polygon
}
