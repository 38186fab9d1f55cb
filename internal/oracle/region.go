package oracle

import (
	"math"
	"math/big"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// An xy is a point in steps from 0,0. A stored position has whole steps.
type xy struct {
	x, y float64
}

// A turn of longitude, and the latitude of the north pole, in steps.
const turn, pole = 360e7, 90e7

func (w *World) steps(p geo.Point) xy {
	perUnit := w.space.StepsPerUnit()
	return xy{math.RoundToEven(p.X * perUnit), math.RoundToEven(p.Y * perUnit)}
}

func (w *World) point(p xy) geo.Point {
	perUnit := w.space.StepsPerUnit()
	if w.space.IsEarth() {
		p.x -= math.Floor(p.x/turn+0.5) * turn
	}
	if perUnit < 1 {
		return geo.Point{X: p.x * math.Round(1/perUnit), Y: p.y * math.Round(1/perUnit)}
	}
	return geo.Point{X: p.x / perUnit, Y: p.y / perUnit}
}

// A Region is a [geo.Region] in a world. A box is kept as a polygon.
type Region struct {
	world  *World
	circle geo.Circle
	parts  [][]ring // the outline, then the holes; nil for a circle
}

// A ring is closed and unwrapped: it may run beyond the antimeridian.
type ring struct {
	vertices   []xy
	west, east float64
	// seam is how many of the last edges only close a ring round a pole.
	seam int
}

// Region returns r in the space of w.
func (w *World) Region(r geo.Region) Region {
	out := Region{world: w}
	switch r := r.(type) {
	case geo.Circle:
		out.circle = r
	case geo.Box:
		lo, hi := w.steps(r.Min), w.steps(r.Max)
		if r.Min.X > r.Max.X {
			hi.x += turn
		}
		out.parts = [][]ring{{{vertices: []xy{lo, {hi.x, lo.y}, hi, {lo.x, hi.y}, lo}, west: lo.x, east: hi.x}}}
	case geo.Polygon:
		for _, part := range r {
			rings := []ring{w.ring(part.Outline)}
			for _, hole := range part.Holes {
				rings = append(rings, w.ring(hole))
			}
			out.parts = append(out.parts, rings)
		}
	}
	return out
}

func (w *World) ring(vertices geo.Ring) ring {
	first := w.steps(vertices[0])
	r := ring{vertices: []xy{first}, west: first.x, east: first.x}
	at, area := first, 0.0
	for i := range vertices {
		from, to := w.steps(vertices[i]), w.steps(vertices[(i+1)%len(vertices)])
		dx := to.x - from.x
		alongPole := from.y == to.y && math.Abs(to.y) == pole
		if w.space.IsEarth() && math.Abs(dx) > turn/2 && math.Abs(dx) < turn && !alongPole {
			dx -= math.Copysign(turn, dx)
		}
		at, area = xy{at.x + dx, to.y}, area+dx*(from.y+to.y)
		r.vertices, r.west, r.east = append(r.vertices, at), min(r.west, at.x), max(r.east, at.x)
	}
	if turns := (at.x - first.x) / turn; turns != 0 {
		// Beyond the pole, so that the pole itself is strictly inside.
		y := 2.0 * pole
		if area*turns < 0 {
			y = -y
		}
		r.vertices, r.seam = append(r.vertices, xy{at.x, y}, xy{first.x, y}, first), 3
	}
	return r
}

// Contains reports whether p, rounded as a position is, is in the region.
func (r Region) Contains(p geo.Point) bool { return r.holds(r.world.steps(p)) }

func (r Region) holds(p xy) bool {
	space := r.world.space
	if r.parts == nil {
		return space.Distance(r.circle.Center, r.world.point(p)) <= r.circle.Radius
	}
	return slices.ContainsFunc(r.parts, func(rings []ring) bool {
		for i, ring := range rings {
			if on, within := ring.locate(space, p); !on && within != (i == 0) {
				return false
			}
		}
		return true
	})
}

// locate casts a ray east from each copy of p, a turn apart, that is over the ring.
func (r ring) locate(space *fixed.Space, p xy) (on, within bool) {
	if space.IsEarth() {
		p.x += math.Ceil((r.west-p.x)/turn) * turn
	}
	for ; p.x >= r.west && p.x <= r.east; p.x += turn {
		for i, b := range r.vertices[1:] {
			a := r.vertices[i]
			if p.y < min(a.y, b.y) || p.y > max(a.y, b.y) {
				continue
			}
			side := orientation(a, b, p)
			if side == 0 && p.x >= min(a.x, b.x) && p.x <= max(a.x, b.x) && i < len(r.vertices)-1-r.seam {
				return true, false
			}
			if a.y <= p.y && p.y < b.y && side > 0 || b.y <= p.y && p.y < a.y && side < 0 {
				within = !within
			}
		}
		if !space.IsEarth() {
			break
		}
	}
	return false, within
}

// orientation is positive if p is to the left of the line from a to b. Close
// calls are settled in exact arithmetic.
func orientation(a, b, p xy) int {
	left, right := (b.x-a.x)*(p.y-a.y), (b.y-a.y)*(p.x-a.x)
	if math.Abs(left-right) > 1e-9*math.Abs(left) {
		return int(math.Copysign(1, left-right))
	}
	product := func(u, v float64) *big.Float {
		return new(big.Float).SetPrec(128).Mul(big.NewFloat(u), big.NewFloat(v))
	}
	return product(b.x-a.x, p.y-a.y).Cmp(product(b.y-a.y, p.x-a.x))
}
