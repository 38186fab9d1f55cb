package zone

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// A raster has this many bands (rows), each of as many cells. The last band and the
	// last cell of each stand for all that is beyond the ring.
	bands    = 32
	halfBand = bands / 2
	// maxRasterVertices is the number of vertices from which a shape's own index
	// repays the time that it takes to build.
	maxRasterVertices = 1024

	// A cell has two bits, and neither is set if it is outside.
	cellInside = 1
	cellOnEdge = 2
	// eachCell has the lower bit of every cell of a band.
	eachCell = 0x5555555555555555
)

// A raster is a raster approximation of a polygon of one ring: each cell is inside,
// outside or on the boundary. It answers for most positions without a branch, and
// takes a twentieth of the time of a shape to build.
//
// A query of visits prepares its zones anew, so the build counts. For 2M reports and
// 5,000 zones like those of the engine's BenchmarkVisits, it takes over 6 times as long
// with shapes instead, and 2.6 times with a plain loop over each ring, such as an
// inlineShape would allow. For 50 zones the gain over shapes is about a fifth.
type raster struct {
	corner fixed.Pos
	// An offset from corner times its scale is a cell's number, with 32 bits of fraction.
	scaleX, scaleY uint64
	// ring is closed, and counts from corner. Its edges form at most 64 groups.
	ring      []fixed.Pos
	groupSize int
	_         [8]byte // starts the cells on a cache line
	cells     [bands]uint64
	// groups has a bit for each group that reaches the west, and the east, half of a band.
	groups [bands][2]uint64
}

// newRaster returns the raster of a region and its bounds, or nil if the region
// is anything but one valid, modest ring well within the space.
func newRaster(space *fixed.Space, region geo.Region) (*raster, fixed.Rect) {
	polygon, _ := region.(geo.Polygon)
	if len(polygon) != 1 || len(polygon[0].Holes) > 0 {
		return nil, fixed.Rect{}
	}
	outline := polygon[0].Outline
	if n := len(outline); n > 1 && outline[0] == outline[n-1] {
		outline = outline[:n-1]
	}
	if len(outline) < 3 || len(outline) > maxRasterVertices {
		return nil, fixed.Rect{}
	}
	ring, rect := make([]fixed.Pos, len(outline)+1), fixed.Rect{Min: fixed.Nowhere}
	for i, vertex := range outline {
		p, inSpace := space.Pos(vertex)
		// On the antimeridian, a position does not tell from which side it was reached.
		if !inSpace || p.X() == 0 {
			return nil, rect
		}
		ring[i], rect = p, rect.Union(fixed.Rect{Min: p, Max: p})
	}
	if longerSide(rect) >= maxSide {
		return nil, rect
	}
	ring[len(outline)] = ring[0]
	for i := range ring {
		ring[i] -= rect.Min
	}
	// No cell is narrower than a step, so each holds a position.
	scale := func(side uint32) uint64 { return min((bands-1)<<32/(uint64(side)+1), 1<<32) }
	size := rect.Max - rect.Min
	s := &raster{corner: rect.Min, scaleX: scale(size.X()), scaleY: scale(size.Y()), ring: ring, groupSize: (len(outline) + 63) / 64}
	s.markBoundary()
	s.fill()
	return s, rect
}

func cellAt(offset uint32, scale uint64) uint64 { return min(uint64(offset)*scale>>32, bands-1) }

// firstOffset returns the least offset in a cell.
func firstOffset(cell int, scale uint64) uint32 {
	return uint32((uint64(cell)<<32 + scale - 1) / scale)
}

// markBoundary marks the cells of each edge's bounding box.
func (s *raster) markBoundary() {
	for i, a := range s.ring[:len(s.ring)-1] {
		b, group := s.ring[i+1], uint64(1)<<(i/s.groupSize)
		west, east := cellAt(min(a.X(), b.X()), s.scaleX), cellAt(max(a.X(), b.X()), s.scaleX)
		marks := (4<<(2*east) - 1<<(2*west)) & uint64(eachCell*cellOnEdge)
		for y, north := cellAt(min(a.Y(), b.Y()), s.scaleY), cellAt(max(a.Y(), b.Y()), s.scaleY); y <= north; y++ {
			s.cells[y] |= marks
			s.groups[y][west/halfBand] |= group
			s.groups[y][east/halfBand] |= group
		}
	}
}

// fill is a scanline fill of the other cells. Neighbours without an edge are on one
// side of the ring, so only a run of cells with no such neighbour to its south needs a
// test.
func (s *raster) fill() {
	var south uint64 // all outside
	for y := range bands - 1 {
		for free := ^s.cells[y] >> 1 & eachCell * 3; free != 0; {
			run := free &^ (free + free&-free)
			free &^= run
			run &= eachCell
			inside := south&run != 0
			if run&^(south>>1) == 0 {
				inside = s.encloses(firstOffset(bits.TrailingZeros64(run)/2, s.scaleX), firstOffset(y, s.scaleY))
			}
			if inside {
				s.cells[y] |= run * cellInside
			}
		}
		south = s.cells[y]
	}
}

// ray returns the groups that a ray from an offset to the nearer end of its band may
// meet. westward is -1 or 0.
func (s *raster) ray(x, y uint32) (groups *uint64, westward int64) {
	half := cellAt(x, s.scaleX) / halfBand
	return &s.groups[cellAt(y, s.scaleY)][half], int64(half) - 1
}

// encloses is the crossing-number test for an offset. The ring itself is inside.
func (s *raster) encloses(x, y uint32) bool {
	var odd int64 // in the sign bit
	met, westward := s.ray(x, y)
	for groups := *met; groups != 0; groups &= groups - 1 {
		group := s.firstGroup(groups)
		ax, ay := int64(group[0].X())-int64(x), int64(group[0].Y())-int64(y)
		for _, b := range group[1:] {
			bx, by := int64(b.X())-int64(x), int64(b.Y())-int64(y)
			side := ax*by - ay*bx
			if side == 0 && ax*bx <= 0 && ay*by <= 0 {
				return true
			}
			// The ends are on different sides of the ray, and the edge is ahead.
			odd ^= (ay ^ by) &^ (side ^ by ^ westward)
			ax, ay = bx, by
		}
	}
	return odd < 0
}

// firstGroup returns the vertices of the first of some groups.
func (s *raster) firstGroup(groups uint64) []fixed.Pos {
	first := bits.TrailingZeros64(groups) * s.groupSize
	return s.ring[first:min(first+s.groupSize+1, len(s.ring))]
}

// classify returns the two bits of the cell of each of at most maxStretch rows.
func (s *raster) classify(rows []fixed.Row) (cells uint64) {
	corner, scaleX, scaleY := s.corner, s.scaleX, s.scaleY
	for i := range slices.Backward(rows) {
		// What is west or south of the corner wraps round to far beyond the ring.
		offset := rows[i].Pos - corner
		cells = cells<<2 | s.cells[cellAt(offset.Y(), scaleY)%bands]>>(2*cellAt(offset.X(), scaleX)%64)&3
	}
	return cells
}
