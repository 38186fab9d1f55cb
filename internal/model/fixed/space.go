package fixed

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// EarthWidth is the number of steps round the Earth; X is always below it.
const EarthWidth = 3_600_000_000

// MetresPerDegree is the length of a degree of latitude.
const MetresPerDegree = geo.EarthRadius * radiansPerDegree

const (
	radiansPerDegree = math.Pi / 180

	// maxSteps keeps the coordinates of Nowhere out of every space.
	maxSteps = math.MaxUint32 - 1
	// maxExactSteps bounds a coordinate counted in steps from 0, so that a
	// float64 tells neighbouring steps apart.
	maxExactSteps = 1 << 50
	// Powers of ten are exact in a float64 up to this exponent.
	maxExponent = 22
)

// A Space converts between points and stored positions. It is immutable.
type Space struct {
	geo    geo.Space
	bounds geo.Box
	earth  bool
	// A coordinate times up over down is a number of steps. One of the two is
	// 1 and the other an exact power of ten.
	up, down         float64
	perUnit          float64
	originX, originY float64 // the south-west corner, in whole steps
	west, south      uint32  // the same, modulo 2^32
	turn             uint32  // the X that is the same as 0
	all              Rect
}

// Earth is the Space of [geo.Earth].
var Earth = func() *Space {
	s := newSpace(geo.Earth, -7)
	s.all.Max, s.turn = At(EarthWidth-1, s.all.Max.Y()), EarthWidth
	return s
}()

// NewSpace returns the Space of g. An unset g is the Earth.
func NewSpace(g geo.Space) (*Space, error) {
	if !g.IsPlane() {
		return Earth, nil
	}
	b := g.Bounds()
	if !finite(b.Max.X-b.Min.X) || !finite(b.Max.Y-b.Min.Y) || b.Min.X >= b.Max.X || b.Min.Y >= b.Max.Y {
		return nil, fmt.Errorf("%v needs finite bounds with Min below Max on both axes", g)
	}
	reach := max(-b.Min.X, -b.Min.Y, b.Max.X, b.Max.Y)
	for exponent := -maxExponent; exponent <= maxExponent; exponent++ {
		s := newSpace(g, exponent)
		width, height := s.Steps(b.Max)
		if max(width, height) <= maxSteps && reach*s.perUnit <= maxExactSteps {
			return s, nil
		}
	}
	return nil, fmt.Errorf("%v is too large; use a larger unit", g)
}

func newSpace(g geo.Space, exponent int) *Space {
	s := &Space{geo: g, bounds: g.Bounds(), earth: !g.IsPlane()}
	s.up, s.down = math.Pow10(max(-exponent, 0)), math.Pow10(max(exponent, 0))
	s.perUnit = s.up / s.down
	s.originX, s.originY = s.round(s.bounds.Min.X), s.round(s.bounds.Min.Y)
	s.west, s.south = uint32(int64(s.originX)), uint32(int64(s.originY))
	width, height := s.Steps(s.bounds.Max)
	s.all.Max = At(uint32(min(width, maxSteps)), uint32(min(height, maxSteps)))
	return s
}

// Geo returns the space that s converts.
func (s *Space) Geo() geo.Space { return s.geo }

// IsEarth reports whether s is the Earth, where X wraps at [EarthWidth].
func (s *Space) IsEarth() bool { return s.earth }

// All returns the Rect of every position.
func (s *Space) All() Rect { return s.all }

// StepsPerUnit returns the steps in a degree, or in the plane's unit.
func (s *Space) StepsPerUnit() float64 { return s.perUnit }

// StepLength returns the distance of one step north: metres, or units.
func (s *Space) StepLength() float64 {
	if s.earth {
		return MetresPerDegree / s.perUnit
	}
	return 1 / s.perUnit
}

func (s *Space) round(coordinate float64) float64 { return math.RoundToEven(coordinate * s.perUnit) }

// Steps returns p in whole steps from the origin, rounded as positions are, but
// neither checked nor wrapped.
func (s *Space) Steps(p geo.Point) (x, y float64) {
	return s.round(p.X) - s.originX, s.round(p.Y) - s.originY
}

// Pos returns the stored form of p, and false if p is not in the space.
func (s *Space) Pos(p geo.Point) (Pos, bool) {
	if !s.holds(p) {
		return Nowhere, false
	}
	return s.pos(p), true
}

func (s *Space) holds(p geo.Point) bool {
	b := &s.bounds
	return p.X >= b.Min.X && p.X <= b.Max.X && p.Y >= b.Min.Y && p.Y <= b.Max.Y
}

// pos returns the stored form of a point that is in the space. It rounds as Steps does,
// but with no conversion: adding 1.5 * 2^52 leaves the nearest whole number in the low bits.
func (s *Space) pos(p geo.Point) Pos {
	const shifter = 3 << 51
	x := uint32(math.Float64bits(float64(p.X*s.perUnit)+shifter)) - s.west
	if x == s.turn {
		x = 0
	}
	return Pos(x) | Pos(uint32(math.Float64bits(float64(p.Y*s.perUnit)+shifter))-s.south)<<32
}

// Check returns why p is not in the space, or nil if it is.
func (s *Space) Check(p geo.Point) error {
	if s.holds(p) {
		return nil
	}
	b := s.bounds
	x, y := "x", "y"
	if s.earth {
		x, y = "longitude", "latitude"
	}
	if err := checkCoordinate(x, p.X, b.Min.X, b.Max.X); err != nil {
		return err
	}
	return checkCoordinate(y, p.Y, b.Min.Y, b.Max.Y)
}

func checkCoordinate(name string, v, least, most float64) error {
	switch {
	case !finite(v):
		return fmt.Errorf("%s %v is not a finite number", name, v)
	case v < least || v > most:
		return fmt.Errorf("%s %v is outside %v..%v", name, v, least, most)
	}
	return nil
}

// Point returns the point that p stores: the float64 nearest to its decimal.
func (s *Space) Point(p Pos) geo.Point {
	return geo.Point{
		X: (float64(p.X()) + s.originX) * s.down / s.up,
		Y: (float64(p.Y()) + s.originY) * s.down / s.up,
	}
}

// A Scale is the arithmetic of [Space.Point], for vector kernels, which know its layout.
// A coordinate is its steps plus the origin's, times Down, over Up.
type Scale struct {
	OriginX, OriginY, Down, Up float64
}

// Scale returns the space's.
func (s *Space) Scale() Scale { return Scale{s.originX, s.originY, s.down, s.up} }

// AppendWindow appends the disjoint Rects, at most two, of the positions from
// west to east and south to north, given in steps from the origin and rounded
// outwards. On Earth the window wraps; otherwise what is outside the space is
// cut off.
func (s *Space) AppendWindow(dst []Rect, west, south, east, north float64) []Rect {
	right, top := float64(s.all.Max.X()), float64(s.all.Max.Y())
	west, east = math.Floor(west), math.Ceil(east)
	south, north = max(math.Floor(south), 0), min(math.Ceil(north), top)
	add := func(west, east float64) {
		if west <= east && south <= north {
			dst = append(dst, Rect{At(uint32(west), uint32(south)), At(uint32(east), uint32(north))})
		}
	}
	switch {
	case !s.earth || west >= 0 && east <= right:
		add(max(west, 0), min(east, right))
	case !(east-west < right) || max(-west, east) > maxExactSteps:
		add(0, right)
	default:
		turns := math.Floor(west/EarthWidth) * EarthWidth
		west, east = west-turns, east-turns
		add(west, min(east, right))
		add(0, east-EarthWidth)
	}
	return dst
}
