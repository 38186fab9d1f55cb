package geo

import "math"

const radiansPerDegree = math.Pi / 180

// Distance returns how far apart two points are: along a great circle in metres, or on a
// plane in its unit. The unset space is Earth.
func (s Space) Distance(a, b Point) float64 {
	if s.plane {
		return math.Hypot(b.X-a.X, b.Y-a.Y)
	}
	east, north, up := seenFrom(a, b)
	return EarthRadius * math.Atan2(math.Hypot(east, north), up)
}

// Bearing returns the heading on which the shortest way from a to b starts, in degrees
// clockwise from north, or from +Y: at least 0 and less than 360. It is 0 for equal points.
func (s Space) Bearing(a, b Point) float64 {
	east, north := b.X-a.X, b.Y-a.Y
	if !s.plane {
		east, north, _ = seenFrom(a, b)
	}
	return math.Mod(math.Atan2(east, north)/radiansPerDegree+360, 360)
}

// seenFrom returns the unit vector of b in the local frame of a. The half-angle form keeps
// its precision for near points.
func seenFrom(a, b Point) (east, north, up float64) {
	sinA, cosA := math.Sincos(a.Y * radiansPerDegree)
	cosB := math.Cos(b.Y * radiansPerDegree)
	sinRise, cosRise := math.Sincos((b.Y - a.Y) * radiansPerDegree)
	sinHalf, cosHalf := math.Sincos(math.Remainder(b.X-a.X, 360) * radiansPerDegree / 2)
	versine := 2 * sinHalf * sinHalf
	return 2 * sinHalf * cosHalf * cosB, sinRise + sinA*cosB*versine, cosRise - cosA*cosB*versine
}
