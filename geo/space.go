package geo

import "fmt"

// EarthRadius is the radius in metres of the sphere that stands for the Earth.
const EarthRadius = 6371008.8

// A Space is where objects move: [Earth] or a [Plane]. Spaces compare with ==.
// The zero value is unset; an engine takes it as its store's space, or Earth.
type Space struct {
	plane  bool
	bounds Box
}

// Earth has longitudes and latitudes in degrees, stored to seven decimals, and
// great-circle distances in metres. Longitudes 180 and -180 are one meridian,
// which is stored as -180.
var Earth = Space{bounds: Box{Min: Point{X: -180, Y: -90}, Max: Point{X: 180, Y: 90}}}

// Plane returns the Euclidean space within bounds, in any unit. Positions are
// stored to the finest power of ten that lets the bounds fit in 32 bits.
func Plane(bounds Box) Space { return Space{plane: true, bounds: bounds} }

// IsPlane reports whether s was made by [Plane].
func (s Space) IsPlane() bool { return s.plane }

// Bounds returns the box that holds every position of s.
func (s Space) Bounds() Box { return s.bounds }

// String names s for a message.
func (s Space) String() string {
	if !s.plane {
		return "Earth"
	}
	b := s.bounds
	return fmt.Sprintf("the plane %v,%v,%v,%v", b.Min.X, b.Min.Y, b.Max.X, b.Max.Y)
}
