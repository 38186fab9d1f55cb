package kdtree

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Vector is a place, or an offset, in steps: from the centre of the Earth, or
// on the plane Z = 0.
type Vector struct {
	X, Y, Z float64
}

// EarthRadius is in steps.
const EarthRadius = 1 / shape.RadiansPerStep

// VectorOf returns the vector of a place.
func VectorOf(space *fixed.Space, at shape.XY) Vector {
	if !space.IsEarth() {
		return Vector{at.X, at.Y, 0}
	}
	sinX, cosX := math.Sincos(at.X * shape.RadiansPerStep)
	sinY, cosY := math.Sincos(at.Y * shape.RadiansPerStep)
	return Vector{EarthRadius * sinY * cosX, EarthRadius * sinY * sinX, EarthRadius * cosY}
}

// Plus returns the sum.
func (v Vector) Plus(o Vector) Vector { return Vector{v.X + o.X, v.Y + o.Y, v.Z + o.Z} }

// Minus returns the difference.
func (v Vector) Minus(o Vector) Vector { return Vector{v.X - o.X, v.Y - o.Y, v.Z - o.Z} }

// Times returns v scaled.
func (v Vector) Times(by float64) Vector { return Vector{v.X * by, v.Y * by, v.Z * by} }

// Dot returns the dot product.
func (v Vector) Dot(o Vector) float64 { return v.X*o.X + v.Y*o.Y + v.Z*o.Z }

// Squared returns the square of v's length.
func (v Vector) Squared() float64 { return v.Dot(v) }

func (v Vector) cross(o Vector) Vector {
	return Vector{v.Y*o.Z - v.Z*o.Y, v.Z*o.X - v.X*o.Z, v.X*o.Y - v.Y*o.X}
}

func (v Vector) unit() Vector { return v.Times(1 / math.Sqrt(v.Squared())) }

// Chords brackets a distance, in steps between vectors. To a [fixed.Ruler], places
// less than inner apart are nearer than the distance, and places more than outer
// apart are farther. inner may be negative.
func Chords(space *fixed.Space, distance float64) (inner, outer float64) {
	const farthest, relative = 1e100, 1e-9
	steps := min(distance/space.StepLength(), farthest)
	// A ruler subtracts coordinates, whose rounding grows with a plane's distance from 0.
	x, y := space.Steps(geo.Point{})
	rounding := 1e-3 + (math.Abs(x)+math.Abs(y))*0x1p-50
	if space.IsEarth() {
		steps = 2 * EarthRadius * math.Sin(min(distance/geo.EarthRadius, math.Pi)/2)
	}
	return steps*(1-relative) - rounding, steps*(1+relative) + rounding
}
