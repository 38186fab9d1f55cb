package fixed

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// A Ruler measures distances from one point, which need not be a stored
// position. Every distance in an answer comes from a Ruler, so that a circle
// and a nearest-neighbour search agree on who is inside.
type Ruler struct {
	space          *Space
	from           geo.Point
	sinLat, cosLat float64
}

// Below smallAngle, in radians (127 km on the ground), the short series in this
// file are as exact as a float64 and several times faster than package math.
const smallAngle = 0.02

// slack is the relative margin that keeps rounding errors out of bounds.
const slack = 1e-9

// Ruler returns the ruler from p, which must be finite and, on Earth, in the space.
func (s *Space) Ruler(p geo.Point) Ruler {
	r := Ruler{space: s, from: p}
	if s.earth {
		r.sinLat, r.cosLat = math.Sin(p.Y*radiansPerDegree), cosLatitude(p.Y)
	}
	return r
}

// CosLatitude returns the cosine of the latitude of the ruler's point on Earth.
func (r *Ruler) CosLatitude() float64 { return r.cosLat }

// Distance returns the distance between two points.
func (s *Space) Distance(a, b geo.Point) float64 {
	r := s.Ruler(a)
	return r.ToPoint(b)
}

// cosLatitude is exactly 0 at the poles, where all longitudes are one place.
func cosLatitude(degrees float64) float64 {
	return math.Sin((90 - math.Abs(degrees)) * radiansPerDegree)
}

// To returns the distance to a stored position.
func (r *Ruler) To(p Pos) float64 { return r.ToPoint(r.space.Point(p)) }

// ToPoint returns the distance to p.
func (r *Ruler) ToPoint(p geo.Point) float64 {
	if !r.space.earth {
		dx, dy := p.X-r.from.X, p.Y-r.from.Y
		return math.Sqrt(float64(dx*dx) + float64(dy*dy))
	}
	halfLon, halfLat := r.halfAngles(p)
	if r.isNear(halfLon, halfLat) {
		return nearArc(r.nearHaversine(smallSin(halfLon), smallSin(halfLat), smallSin(2*halfLat)))
	}
	sinLon, sinLat := math.Sin(halfLon), math.Sin(halfLat)
	cosines := r.cosLat * cosLatitude(p.Y)
	h := sinLat*sinLat + cosines*sinLon*sinLon
	if h < 0.5 {
		return 2 * geo.EarthRadius * math.Asin(math.Sqrt(h))
	}
	// Towards the antipode 1-h loses its digits, so measure from there.
	cosLon, sinMean := math.Cos(halfLon), math.Sin((p.Y+r.from.Y)*(radiansPerDegree/2))
	return 2 * geo.EarthRadius * math.Acos(math.Sqrt(sinMean*sinMean+cosines*cosLon*cosLon))
}

// Measure sets distances[i] to what To returns for positions[i], to the bit, about
// three times as fast. One distance is a long chain of dependent operations; short
// loops over many let the processor work on several at once.
func (r *Ruler) Measure(distances []float64, positions *[MeasuredAtOnce]Pos) {
	distances = distances[:min(len(distances), MeasuredAtOnce)]
	var angles [MeasuredAtOnce]struct{ lon, lat, wholeLat float64 }
	near := r.space.earth
	for i := 0; i < len(distances) && near; i++ {
		a := &angles[i]
		a.lon, a.lat = r.halfAngles(r.space.Point(positions[i]))
		near = r.isNear(a.lon, a.lat)
	}
	if !near {
		for i := range distances {
			distances[i] = r.To(positions[i])
		}
		return
	}
	for i := range distances {
		a := &angles[i]
		a.lon, a.lat, a.wholeLat = smallSin(a.lon), smallSin(a.lat), smallSin(2*a.lat)
	}
	for i := range distances {
		distances[i] = r.nearHaversine(angles[i].lon, angles[i].lat, angles[i].wholeLat)
	}
	for i, h := range distances {
		distances[i] = nearArc(h)
	}
}

// MeasuredAtOnce is the most positions that [Ruler.Measure] takes.
const MeasuredAtOnce = 32

// The parts of a distance each end in a conversion, which forbids a fused
// multiply-add. Otherwise a compiler could fuse the last operation of one with the
// first of the next in only some of their callers.

func (r *Ruler) halfAngles(p geo.Point) (lon, lat float64) {
	dx := math.Abs(p.X - r.from.X)
	if dx > 180 {
		dx = 360 - dx
	}
	return float64(dx * (radiansPerDegree / 2)), float64((p.Y - r.from.Y) * (radiansPerDegree / 2))
}

func (r *Ruler) isNear(halfLon, halfLat float64) bool {
	return halfLon < smallAngle/2 && math.Abs(halfLat) < smallAngle/2 && r.cosLat > 2*smallAngle
}

// nearHaversine takes the sines of both half angles and of the whole difference in
// latitude, and gets the far latitude's cosine by the sum of angles.
func (r *Ruler) nearHaversine(sinLon, sinLat, sinWholeLat float64) float64 {
	square := float64(sinLat * sinLat)
	cosFar := float64(r.cosLat*(1-2*square)) - float64(r.sinLat*sinWholeLat)
	return square + float64(r.cosLat*cosFar*sinLon*sinLon)
}

func nearArc(h float64) float64 {
	return float64(2 * geo.EarthRadius * math.Sqrt(h) * (1 + h*(1.0/6+h*(3.0/40+h*(15.0/336)))))
}

func smallSin(x float64) float64 {
	xx := x * x
	return float64(x * (1 - xx*(1.0/6-xx*(1.0/120-xx*(1.0/5040)))))
}

// Least returns a distance that no position in rect is closer than. It is the
// true least distance but for rounding, and 0 if the ruler's point is in rect.
func (r *Ruler) Least(rect Rect) float64 {
	lo, hi := r.space.Point(rect.Min), r.space.Point(rect.Max)
	near := geo.Point{X: min(max(r.from.X, lo.X), hi.X), Y: min(max(r.from.Y, lo.Y), hi.Y)}
	if !r.space.earth || near.X == r.from.X {
		return r.ToPoint(near) * (1 - slack)
	}
	// The closest place is on the nearer of the two meridians.
	gap := eastward(r.from.X, lo.X)
	near.X = lo.X
	if west := eastward(hi.X, r.from.X); west < gap {
		gap, near.X = west, hi.X
	}
	if gap >= 90 {
		return min(r.ToPoint(geo.Point{X: near.X, Y: lo.Y}), r.ToPoint(geo.Point{X: near.X, Y: hi.Y})) * (1 - slack)
	}
	foot := math.Atan2(r.sinLat, r.cosLat*math.Cos(gap*radiansPerDegree)) / radiansPerDegree
	near.Y = min(max(foot, lo.Y), hi.Y)
	// The foot is off by nanometres, which slack does not cover at a distance near 0.
	const footError = 1e-7 // metres
	return max(r.ToPoint(near)*(1-slack)-footError, 0)
}

// eastward returns the degrees from one longitude east to another.
func eastward(from, to float64) float64 {
	if to < from {
		return to - from + 360
	}
	return to - from
}

// AppendReach appends disjoint Rects, at most two, that hold every position
// within the given distance, which may be infinite.
func (r *Ruler) AppendReach(dst []Rect, distance float64) []Rect {
	west, south, east, north := r.Reach(distance)
	return r.space.AppendWindow(dst, west, south, east, north)
}

// Reach returns a window, in steps from the origin and neither wrapped nor cut
// to the space, that holds every point within the given distance.
func (r *Ruler) Reach(distance float64) (west, south, east, north float64) {
	s := r.space
	dx, dy := distance, distance
	if s.earth {
		angle := distance / geo.EarthRadius
		dx, dy = 360, angle/radiansPerDegree
		if math.Abs(r.from.Y)+dy < 90-smallAngle {
			// The widest longitude has the sine sin(angle)/cosLat. Its tangent
			// is no less than it, and close while it is small.
			if sine := angle / r.cosLat; sine < 0.25 {
				dx = sine / math.Sqrt(1-sine*sine) / radiansPerDegree
			} else {
				dx = math.Asin(min(math.Sin(angle)/r.cosLat, 1))/radiansPerDegree + 1e-5
			}
		}
	}
	x, y := s.Steps(r.from)
	dx, dy = dx*s.perUnit*(1+slack)+1, dy*s.perUnit*(1+slack)+1
	return x - dx, y - dy, x + dx, y + dy
}
