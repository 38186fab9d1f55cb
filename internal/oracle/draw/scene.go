package draw

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A Scene is a part of a space, and a source of random things in it.
type Scene struct {
	*rand.Rand
	Name  string
	Space geo.Space
	// Size is about the distance from its middle to its edge, in metres or units.
	Size float64
	// Lattice, if not 0, is what every coordinate is a multiple of.
	Lattice float64

	middle, half geo.Point
}

// Scenes returns one scene of each kind.
func Scenes(seed uint64) []*Scene {
	plane := func(lo, hi float64) geo.Space {
		return geo.Plane(geo.Box{Min: geo.Point{X: lo, Y: lo}, Max: geo.Point{X: hi, Y: hi}})
	}
	at := func(x, y float64) geo.Point { return geo.Point{X: x, Y: y} }
	scenes := []*Scene{
		{Name: "city", Space: geo.Earth, Size: 5e3, middle: at(-74, 40.7), half: at(0.06, 0.05)},
		{Name: "antimeridian", Space: geo.Earth, Size: 5e4, middle: at(180, -17), half: at(0.5, 0.5)},
		{Name: "north pole", Space: geo.Earth, Size: 2e4, middle: at(0, 89.9), half: at(180, 0.11)},
		{Name: "south pole", Space: geo.Earth, Size: 1e6, middle: at(0, -85), half: at(180, 5.5)},
		{Name: "world", Space: geo.Earth, Size: 1e7, half: at(180, 90)},
		{Name: "graticule", Space: geo.Earth, Size: 1e7, half: at(180, 90), Lattice: 15},
		{Name: "steps", Space: geo.Earth, Size: 0.1, middle: at(180, 0), half: at(1e-6, 1e-6), Lattice: 1e-7},
		{Name: "plane", Space: plane(-500, 1500), Size: 1e3, middle: at(500, 500), half: at(1050, 1050)},
		{Name: "chessboard", Space: plane(0, 16), Size: 8, middle: at(8, 8), half: at(8, 8), Lattice: 1},
		{Name: "vast plane", Space: plane(0, 4e11), Size: 2e11, middle: at(2e11, 2e11), half: at(2e11, 2e11)},
	}
	for i, s := range scenes {
		s.Rand = seeded.Rand(seed, uint64(i))
	}
	return scenes
}

func (s *Scene) signed() float64 { return 2*s.Float64() - 1 }

// place puts a point on the lattice and, on Earth, in the space.
func (s *Scene) place(x, y float64) geo.Point {
	if s.Lattice != 0 {
		x, y = math.Round(x/s.Lattice)*s.Lattice, math.Round(y/s.Lattice)*s.Lattice
	}
	if !s.Space.IsPlane() {
		x, y = math.Remainder(x, 360), min(max(y, -90), 90)
	}
	return geo.Point{X: x, Y: y}
}

// Anywhere returns a point of the scene, which may be beyond a plane's bounds.
func (s *Scene) Anywhere() geo.Point {
	return s.place(s.middle.X+s.signed()*s.half.X, s.middle.Y+s.signed()*s.half.Y)
}

// Point returns a point of the scene that is in the space.
func (s *Scene) Point() geo.Point { return s.Near(s.Anywhere(), 0) }

// Near returns a point of the space within the given share of the scene from p.
func (s *Scene) Near(p geo.Point, share float64) geo.Point {
	p, b := s.place(p.X+s.signed()*s.half.X*share, p.Y+s.signed()*s.half.Y*share), s.Space.Bounds()
	return geo.Point{X: min(max(p.X, b.Min.X), b.Max.X), Y: min(max(p.Y, b.Min.Y), b.Max.Y)}
}

// Distance returns a distance from nothing to more than the scene's width.
func (s *Scene) Distance() float64 {
	d := s.Size * math.Pow(s.Float64()*1.4, 3)
	if s.Lattice != 0 && s.Space.IsPlane() {
		return math.Round(d)
	}
	return d
}

// Region returns a box, a circle or a polygon.
func (s *Scene) Region() geo.Region {
	switch s.IntN(3) {
	case 0:
		return s.Box()
	case 1:
		return geo.Circle{Center: s.Anywhere(), Radius: s.Distance()}
	}
	return s.Polygon()
}

// Box returns a box. On Earth, about half go the long way round.
func (s *Scene) Box() geo.Box {
	a, b := s.Anywhere(), s.Anywhere()
	if s.Space.IsPlane() {
		a.X, b.X = min(a.X, b.X), max(a.X, b.X)
	}
	a.Y, b.Y = min(a.Y, b.Y), max(a.Y, b.Y)
	return geo.Box{Min: a, Max: b}
}

// Polygon returns a polygon whose parts may overlap, whose holes may stick out,
// and whose rings may cross themselves or go round the Earth.
func (s *Scene) Polygon() geo.Polygon {
	polygon := make(geo.Polygon, 1+s.IntN(2)*s.IntN(3))
	for i := range polygon {
		centre := s.Anywhere()
		polygon[i].Outline = s.ring(centre, 0.9)
		for range s.IntN(2) * s.IntN(3) {
			polygon[i].Holes = append(polygon[i].Holes, s.ring(s.Near(centre, 0.3), 0.3))
		}
	}
	return polygon
}

func (s *Scene) ring(centre geo.Point, share float64) geo.Ring {
	ring := make(geo.Ring, 4+s.IntN(1<<s.IntN(7)))
	kind := s.IntN(6)
	for i := range ring {
		turn := float64(i) / float64(len(ring))
		sin, cos := math.Sincos(2 * math.Pi * turn)
		switch radius := share * (0.3 + 0.7*s.Float64()); {
		case kind == 0 && len(ring) < 12:
			ring[i] = s.place(centre.X+s.signed()*share*s.half.X, centre.Y+s.signed()*share*s.half.Y)
		case kind == 1 && s.half.X == 180:
			ring[i] = s.place(centre.X+360*turn, centre.Y+radius*s.half.Y/4)
		default:
			ring[i] = s.place(centre.X+radius*cos*s.half.X, centre.Y+radius*sin*s.half.Y)
		}
	}
	if s.IntN(2) == 0 {
		slices.Reverse(ring)
	}
	if s.IntN(2) == 0 {
		ring = slices.Concat(ring, ring[:1])
	}
	return ring
}

// Velocity returns a velocity with any of its parts unknown, which would cross
// the scene in about the given number of seconds.
func (s *Scene) Velocity(seconds float64) geo.Velocity {
	v := geo.Moving(s.Size/seconds*2*s.Float64(), 360*s.Float64())
	switch s.IntN(10) {
	case 0:
		v.Speed = 0
	case 1:
		v.Heading = 90 * float64(s.IntN(4))
	case 2:
		v.HasSpeed, v.Speed = false, 0
	case 3:
		v.HasHeading, v.Heading = false, 0
	case 4, 5:
		return geo.Velocity{}
	}
	return v
}
