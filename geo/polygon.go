package geo

// A Polygon is the positions in any of its parts, edges included. Parts may
// touch or overlap.
//
//	triangle := geo.Polygon{{Outline: geo.Ring{{X: 0, Y: 0}, {X: 4, Y: 0}, {X: 0, Y: 3}}}}
//
// Its vertices are rounded as positions are, and its edges are straight in the
// coordinates. On Earth an edge that spans more than 180 degrees of longitude
// goes the short way round, unless it runs along a pole or from -180 to 180. A
// ring that so goes all the way round the Earth encloses the nearer pole.
//
// A polygon is indexed when it is first used. The index is found again by the
// vertices themselves, so a polygon may be changed between uses.
type Polygon []Part

// A Part is the positions inside or on its outline, but for those strictly
// inside one of its holes.
type Part struct {
	Outline Ring
	Holes   []Ring
}

// A Ring is a closed line through at least three vertices, in either winding.
// The last vertex may repeat the first, but need not. Where a ring crosses
// itself, it encloses what lies behind an odd number of its edges.
type Ring []Point

// MaxVertices is the most vertices that a [Polygon] may have, in all its rings.
const MaxVertices = 2_000_000

func (Polygon) region() {}
