package trackio

import (
	"bytes"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// farthestLon is how far east or west a web map may have been panned.
const farthestLon = 10 * 360

// OnEarth returns the zone's polygon in longitudes from -180 to 180, and whether an edge of it
// goes the short way round where RFC 7946 has the long way. With longEdges none does. Nor does
// one of a part that has longitudes beyond, which is what a web map shows.
func (z Zone) OnEarth(longEdges bool) (polygon geo.Polygon, isInDoubt bool, err error) {
	isMercator, err := z.crs.IsMercator()
	for _, part := range z.Polygon {
		rings := slices.Concat([]geo.Ring{part.Outline}, part.Holes)
		for i := range rings {
			rings[i] = inDegrees(rings[i], isMercator)
		}
		west, east := lonExtent(rings[0])
		isLong := slices.ContainsFunc(rings, hasLongEdge)
		switch isBeyond := west < -180 || east > 180; {
		case west < -farthestLon || east > farthestLon || !isBeyond && (!isLong || !longEdges): // the engine refuses the first
			isInDoubt = isInDoubt || isLong && !isBeyond
			polygon = append(polygon, geo.Part{Outline: rings[0], Holes: rings[1:]})
		case isBeyond && east-west >= 360: // it would overlap itself
			for middle := 360 * math.Round(west/360); middle-180 < east; middle += 360 {
				polygon = appendDrawn(polygon, rings, func(ring geo.Ring) geo.Ring { return cutToWorld(ring, middle) })
			}
		default:
			polygon = appendDrawn(polygon, rings, func(ring geo.Ring) geo.Ring { return ring })
		}
	}
	return polygon, isInDoubt, err
}

// OnEarth returns the line's points in longitudes from -180 to 180, as [Zone.OnEarth] does.
func (l Line) OnEarth() ([]geo.Point, error) {
	isMercator, err := l.crs.IsMercator()
	points := inDegrees(l.Points, isMercator)
	if west, east := lonExtent(points); (west < -180 || east > 180) && west >= -farthestLon && east <= farthestLon {
		points = asDrawn(points)
	}
	return points, err
}

// inDegrees also takes back to 180 a longitude that rounding has put past it.
func inDegrees(points []geo.Point, isMercator bool) []geo.Point {
	const rounding = 1e-6
	points = slices.Clone(points)
	for i := range points {
		p := &points[i]
		if isMercator {
			*p = scalar.FromMercator(*p)
		}
		if past := math.Abs(p.X) - 180; past > 0 && past < rounding {
			p.X = math.Copysign(180, p.X)
		}
	}
	return points
}

func lonExtent(points []geo.Point) (west, east float64) {
	west, east = math.Inf(1), math.Inf(-1)
	for _, p := range points {
		west, east = min(west, p.X), max(east, p.X)
	}
	return west, east
}

// hasLongEdge reports whether a [geo.Polygon] would take an edge the other way than it is drawn.
func hasLongEdge(ring geo.Ring) bool {
	for i, a := range ring {
		b := ring[(i+1)%len(ring)]
		if span := math.Abs(a.X - b.X); span > 180 && span != 360 && (a.Y != b.Y || math.Abs(a.Y) != 90) {
			return true
		}
	}
	return false
}

// appendDrawn adds the part of the rings that cut leaves, with all edges as they are drawn.
func appendDrawn(polygon geo.Polygon, rings []geo.Ring, cut func(geo.Ring) geo.Ring) geo.Polygon {
	var drawn []geo.Ring
	for i, ring := range rings {
		if left := cut(ring); len(left) > 0 {
			closed := asDrawn(append(slices.Clip(left), left[0]))
			drawn = append(drawn, closed[:len(closed)-1])
		} else if i == 0 {
			return polygon
		}
	}
	return append(polygon, geo.Part{Outline: drawn[0], Holes: drawn[1:]})
}

// asDrawn halves the edges of a line until the short way is the way drawn, and then wraps it.
func asDrawn(points []geo.Point) (line []geo.Point) {
	var add func(a, b geo.Point)
	add = func(a, b geo.Point) {
		if middle := (geo.Point{X: (a.X + b.X) / 2, Y: (a.Y + b.Y) / 2}); math.Abs(a.X-b.X) >= 179 {
			add(a, middle)
			add(middle, b)
		} else {
			line = append(line, geo.Point{X: math.Remainder(b.X, 360), Y: b.Y})
		}
	}
	for i, p := range points {
		add(points[max(i-1, 0)], p)
	}
	return line
}

// cutToWorld clips a ring to the copy of the world round a longitude, by Sutherland and
// Hodgman's method, and moves it to the real one.
func cutToWorld(ring geo.Ring, middle float64) geo.Ring {
	ring = slices.Clone(ring)
	for i := range ring {
		ring[i].X -= middle
	}
	for _, side := range []float64{-1, 1} {
		var left geo.Ring
		for i, a := range ring {
			b := ring[(i+1)%len(ring)]
			if side*a.X <= 180 {
				left = append(left, a)
			}
			if (side*a.X-180)*(side*b.X-180) < 0 {
				left = append(left, geo.Point{X: side * 180, Y: a.Y + (b.Y-a.Y)*(side*180-a.X)/(b.X-a.X)})
			}
		}
		ring = left
	}
	if west, east := lonExtent(ring); west >= east {
		return nil
	}
	return ring
}

// MayHaveLongEdges reports whether the first numbers of the arrays in GeoJSON text are far
// enough apart for [Zone.OnEarth] to be in doubt. It is much faster than reading the zones.
func MayHaveLongEdges(text []byte) bool {
	west, east := 0, 0
	for rest := range bytes.SplitSeq(text, []byte("[")) {
		digits, isWest := bytes.CutPrefix(bytes.TrimLeft(rest, " \t\r\n"), []byte("-"))
		size := 0
		for ; len(digits) > 0 && digits[0]-'0' <= 9; digits = digits[1:] {
			size = min(10*size+int(digits[0]-'0'), 180)
		}
		if after := bytes.TrimLeft(digits, ".0123456789"); len(after) > 0 && (after[0]|0x20 == 'e' || after[0] == 0) {
			return true // an exponent, or UTF-16
		}
		if isWest {
			west = max(west, size+1)
		} else {
			east = max(east, size+1)
		}
	}
	return west > 0 && west+east > 180
}
