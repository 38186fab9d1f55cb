package shape

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// farthest bounds a vertex in steps, so that differences of vertices are exact.
// It is some millions of times the bounds of a plane.
const farthest = 1 << 51

// A ring is a checked [geo.Ring] in steps. On Earth each edge starts where the
// last one ended, so that the ring may run beyond the antimeridian.
type ring struct {
	edges []Line
	frame // with the pole that the ring encloses, if it goes round the Earth
	part  uint32
	hole  bool
	// capsSouth is whether the ring goes round the Earth and encloses the south pole.
	capsSouth bool
}

func countVertices(g geo.Polygon) (n int) {
	for _, part := range g {
		n += len(part.Outline)
		for _, hole := range part.Holes {
			n += len(hole)
		}
	}
	return n
}

// checkPolygon returns why g is not a polygon of the space, or nil if it is one.
func checkPolygon(space *fixed.Space, g geo.Polygon) error {
	if len(g) == 0 {
		return errors.New("polygon is empty; give it a part with an outline")
	}
	if n := countVertices(g); n > geo.MaxVertices {
		return fmt.Errorf("polygon has %d vertices and the limit is %d; simplify or split it", n, geo.MaxVertices)
	}
	for i, part := range g {
		if err := checkRing(space, part.Outline); err != nil {
			return fmt.Errorf("polygon part %d, outline: %w", i+1, err)
		}
		for j, hole := range part.Holes {
			if err := checkRing(space, hole); err != nil {
				return fmt.Errorf("polygon part %d, hole %d: %w", i+1, j+1, err)
			}
		}
	}
	return nil
}

// checkRing rounds before it checks, as files hold longitudes such as 180.00000000000006.
func checkRing(space *fixed.Space, vertices geo.Ring) error {
	if vertices = unclosed(vertices); len(vertices) < 3 {
		return fmt.Errorf("%d vertices enclose nothing; give at least 3", len(vertices))
	}
	limits := frame{-farthest, -farthest, farthest, farthest}
	if space.IsEarth() {
		limits = frame{0, 0, fixed.EarthWidth, NorthPole}
	}
	for i, v := range vertices {
		if !limits.holds(readVertex(space, v)) {
			tooFar := fmt.Errorf("%v,%v is too far beyond %v; cut the polygon to it", v.X, v.Y, space.Geo())
			return fmt.Errorf("vertex %d: %w", i+1, cmp.Or(CheckPoint(space, v), tooFar))
		}
	}
	return nil
}

// unclosed leaves out a last vertex that repeats the first.
func unclosed(vertices geo.Ring) geo.Ring {
	if n := len(vertices); n > 1 && vertices[0] == vertices[n-1] {
		return vertices[:n-1]
	}
	return vertices
}

// readRings returns the rings of a checked polygon, each outline followed by its holes.
func readRings(space *fixed.Space, g geo.Polygon, work *workCounter) []ring {
	rings := make([]ring, 0, len(g))
	add := func(vertices geo.Ring, part int, hole bool) {
		if work.spend(len(vertices)) {
			r := readRing(space, unclosed(vertices))
			r.part, r.hole = uint32(part), hole
			rings = append(rings, r)
		}
	}
	for i, part := range g {
		add(part.Outline, i, false)
		for _, hole := range part.Holes {
			add(hole, i, true)
		}
	}
	return rings
}

func readRing(space *fixed.Space, vertices geo.Ring) ring {
	n, first := len(vertices), readVertex(space, vertices[0])
	at, to := first, first
	r := ring{edges: make([]Line, 0, n), frame: Line{at, at}.frame()}
	var north float64 // twice the area between the ring and the equator, signed by its direction
	for i := range vertices {
		from := to
		to = readVertex(space, vertices[(i+1)%n])
		dx := to.X - from.X
		alongPole := from.Y == to.Y && (to.Y == 0 || to.Y == NorthPole)
		if space.IsEarth() && !alongPole && math.Abs(dx) != fixed.EarthWidth {
			dx = ShortWay(dx)
		}
		edge := Line{at, XY{at.X + dx, to.Y}}
		// A ring that rounding has shrunk to one position keeps that position.
		if edge.To != at || i == n-1 && len(r.edges) == 0 {
			r.edges = append(r.edges, edge)
		}
		at = edge.To
		r.frame = r.around(edge.frame())
		north += dx * (from.Y + to.Y - NorthPole)
	}
	if turns := (at.X - first.X) / fixed.EarthWidth; math.Mod(turns, 2) != 0 {
		if r.capsSouth = north*turns < 0; r.capsSouth {
			r.south = 0
		} else {
			r.north = NorthPole
		}
	}
	return r
}

func readVertex(space *fixed.Space, v geo.Point) XY {
	x, y := space.Steps(v)
	return XY{x, y}
}

// around returns the least frame that holds f and o.
func (f frame) around(o frame) frame {
	return frame{min(f.west, o.west), min(f.south, o.south), max(f.east, o.east), max(f.north, o.north)}
}

// extent returns the least frame round the outlines. On Earth its west edge is
// wrapped, and it leaves out the widest stretch of longitude that has none.
func extent(space *fixed.Space, rings []ring) frame {
	all := rings[0].frame
	var spans []Span
	for _, r := range rings {
		if !r.hole {
			all = all.around(r.frame)
			spans = append(spans, Span{Wrap(r.west), Wrap(r.west) + r.east - r.west})
		}
	}
	if !space.IsEarth() {
		return all
	}
	spans = join(spans, 0)
	all.west, all.east = 0, fixed.EarthWidth
	reached := spans[len(spans)-1].To - fixed.EarthWidth
	for _, s := range spans {
		if east := reached + fixed.EarthWidth; east-s.From < all.east-all.west {
			all.west, all.east = s.From, east
		}
		reached = max(reached, s.To)
	}
	return all
}
