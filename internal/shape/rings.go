package shape

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// farthest bounds a vertex in steps, so that differences of vertices are exact.
// It is some millions of times the bounds of a plane.
const farthest = 1 << 51

// A ring is a checked [geo.Ring] in steps. On Earth each edge starts where the
// last one ended, so that the ring may run beyond the antimeridian.
type ring struct {
	edges []Segment
	frame // with the pole that the ring encloses, if it goes round the Earth
	part  uint32
	hole  bool
	// capsSouth is whether the ring goes round the Earth and encloses the south pole.
	capsSouth bool
}

// countVertices returns the vertices of g, or why there are too few or too many.
func countVertices(g geo.Polygon) (int, error) {
	if len(g) == 0 {
		return 0, errors.New("polygon is empty; give it a part with an outline")
	}
	n := 0
	for _, part := range g {
		n += len(part.Outline)
		for _, hole := range part.Holes {
			n += len(hole)
		}
	}
	if n > geo.MaxVertices {
		return 0, fmt.Errorf("polygon has %d vertices and the limit is %d; simplify or split it", n, geo.MaxVertices)
	}
	return n, nil
}

// readRings returns the rings of g, each outline followed by its holes.
func readRings(space *fixed.Space, g geo.Polygon) ([]ring, error) {
	rings := make([]ring, 0, len(g))
	for i, part := range g {
		for j, vertices := range slices.Concat([]geo.Ring{part.Outline}, part.Holes) {
			r, err := readRing(space, vertices)
			if err != nil && j == 0 {
				return nil, fmt.Errorf("polygon part %d, outline: %w", i+1, err)
			} else if err != nil {
				return nil, fmt.Errorf("polygon part %d, hole %d: %w", i+1, j, err)
			}
			r.part, r.hole = uint32(i), j > 0
			rings = append(rings, r)
		}
	}
	return rings, nil
}

func readRing(space *fixed.Space, vertices geo.Ring) (ring, error) {
	n := len(vertices)
	if n > 1 && vertices[0] == vertices[n-1] {
		n--
	}
	if n < 3 {
		return ring{}, fmt.Errorf("%d vertices enclose nothing; give at least 3", n)
	}
	places := make([]XY, n)
	for i := range places {
		var err error
		if places[i], err = readVertex(space, vertices[i]); err != nil {
			return ring{}, fmt.Errorf("vertex %d: %w", i+1, err)
		}
	}
	at := places[0]
	r := ring{edges: make([]Segment, 0, n), frame: Segment{at, at}.frame()}
	var north float64 // twice the area between the ring and the equator, signed by its direction
	for i, from := range places {
		to := places[(i+1)%n]
		dx := to.X - from.X
		alongPole := from.Y == to.Y && (to.Y == 0 || to.Y == NorthPole)
		if space.IsEarth() && !alongPole && math.Abs(dx) != fixed.EarthWidth {
			dx = ShortWay(dx)
		}
		edge := Segment{at, XY{at.X + dx, to.Y}}
		// A ring that rounding has shrunk to one position keeps that position.
		if edge.To != at || i == n-1 && len(r.edges) == 0 {
			r.edges = append(r.edges, edge)
		}
		at = edge.To
		r.frame = r.around(edge.frame())
		north += dx * (from.Y + to.Y - NorthPole)
	}
	if turns := (at.X - places[0].X) / fixed.EarthWidth; math.Mod(turns, 2) != 0 {
		if r.capsSouth = north*turns < 0; r.capsSouth {
			r.south = 0
		} else {
			r.north = NorthPole
		}
	}
	return r, nil
}

// readVertex rounds before it checks, as files hold longitudes such as 180.00000000000006.
func readVertex(space *fixed.Space, v geo.Point) (XY, error) {
	x, y := space.Steps(v)
	limits := frame{-farthest, -farthest, farthest, farthest}
	if space.IsEarth() {
		limits = frame{0, 0, fixed.EarthWidth, NorthPole}
	}
	if limits.holds(XY{x, y}) {
		return XY{x, y}, nil
	}
	return XY{}, cmp.Or(CheckPoint(space, v), fmt.Errorf("%v,%v is too far beyond %v; cut the polygon to it", v.X, v.Y, space.Geo()))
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
