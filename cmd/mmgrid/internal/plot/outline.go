package plot

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	turn             = 360
	radiansPerDegree = math.Pi / 180
	// circleSteps is how many edges stand for half a circle.
	circleSteps = 120
)

// An outline is the closed rings of one piece of a region, the outer one first.
// On Earth its longitudes run on past 180, so that no edge wraps.
type outline [][]geo.Point

// outlinesOf returns the pieces of a region. On a plane a box or a circle may be
// of any size, so it is cut down to one that holds the same positions.
func outlinesOf(region geo.Region, space geo.Space) []outline {
	plane, bounds := space.IsPlane(), space.Bounds()
	switch r := region.(type) {
	case geo.Box:
		if plane {
			r = geo.Box{Min: nearestIn(bounds, r.Min), Max: nearestIn(bounds, r.Max)}
		} else if r.Min.X > r.Max.X {
			r.Max.X += turn
		}
		return []outline{{{r.Min, {X: r.Max.X, Y: r.Min.Y}, r.Max, {X: r.Min.X, Y: r.Max.Y}, r.Min}}}
	case geo.Circle:
		if plane {
			r.Radius = min(r.Radius, math.Hypot(
				max(r.Center.X-bounds.Min.X, bounds.Max.X-r.Center.X), max(r.Center.Y-bounds.Min.Y, bounds.Max.Y-r.Center.Y)))
		}
		return []outline{{circleRing(r, plane)}}
	case geo.Polygon:
		outlines := make([]outline, len(r))
		for i, part := range r {
			for _, ring := range append([]geo.Ring{part.Outline}, part.Holes...) {
				outlines[i] = append(outlines[i], closedRing(ring, plane))
			}
		}
		return outlines
	}
	return nil
}

func nearestIn(b geo.Box, p geo.Point) geo.Point {
	return geo.Point{X: min(max(p.X, b.Min.X), b.Max.X), Y: min(max(p.Y, b.Min.Y), b.Max.Y)}
}

// circleRing goes up a circle's east side and down its west side, by its width
// at each latitude. That holds also where it covers a pole, or both.
func circleRing(c geo.Circle, plane bool) []geo.Point {
	south, north := c.Center.Y-c.Radius, c.Center.Y+c.Radius
	halfWidth := func(y float64) float64 { return math.Sqrt(max((y-south)*(north-y), 0)) }
	if !plane {
		reach := min(c.Radius/geo.EarthRadius/radiansPerDegree, turn/2)
		south, north = max(c.Center.Y-reach, -90), min(c.Center.Y+reach, 90)
		halfWidth = func(y float64) float64 {
			across := (haversine(reach) - haversine(y-c.Center.Y)) / (cosine(y) * cosine(c.Center.Y))
			return 2 * math.Asin(math.Sqrt(min(max(across, 0), 1))) / radiansPerDegree
		}
	}
	ring := make([]geo.Point, 2*circleSteps+3)
	for i := range circleSteps + 1 {
		y := south + (north-south)*haversine(180*float64(i)/circleSteps)
		ring[i] = geo.Point{X: c.Center.X + halfWidth(y), Y: y}
		ring[2*circleSteps+1-i] = geo.Point{X: c.Center.X - halfWidth(y), Y: y}
	}
	ring[len(ring)-1] = ring[0]
	return ring
}

func cosine(degrees float64) float64 { return math.Cos(degrees * radiansPerDegree) }

func haversine(degrees float64) float64 { return math.Pow(math.Sin(degrees*radiansPerDegree/2), 2) }

// closedRing reads a ring's edges as [geo.Polygon] says.
func closedRing(ring geo.Ring, plane bool) []geo.Point {
	closed := slices.Concat(ring, ring[:min(len(ring), 1)])
	if plane || len(ring) == 0 {
		return closed
	}
	var shift, latitudes float64
	for i := 1; i < len(closed); i++ {
		from, to := ring[i-1], closed[i]
		alongPole := math.Abs(from.Y) == 90 && from.Y == to.Y
		if step := to.X - from.X; math.Abs(step) > turn/2 && math.Abs(step) < turn && !alongPole {
			shift -= math.Copysign(turn, step)
		}
		closed[i].X += shift
		latitudes += to.Y
	}
	if shift != 0 { // it goes round the Earth
		pole := math.Copysign(90, latitudes)
		closed = append(closed, geo.Point{X: ring[0].X + shift, Y: pole}, geo.Point{X: ring[0].X, Y: pole}, ring[0])
	}
	return closed
}

// unwrapped returns a polyline on Earth with longitudes that run on past 180.
func unwrapped(polyline Polyline) []geo.Point {
	line := make([]geo.Point, len(polyline))
	for i, p := range polyline {
		if line[i] = p; i > 0 {
			line[i].X = nearestTurn(p.X, line[i-1].X)
		}
	}
	return line
}

// nearestTurn returns the longitude of the same meridian that is nearest to near.
func nearestTurn(longitude, near float64) float64 {
	return longitude + turn*math.RoundToEven((near-longitude)/turn)
}
