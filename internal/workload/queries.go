package workload

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Point returns the place of query i. Queries go where the objects are, as in
// the PGrid paper: each is where some object will be a day after the start.
func (f *Fleet) Point(i int) geo.Point {
	const day = 86_400_000
	h := mix(^f.seed + uint64(i))
	return f.At(below(uint32(h), f.spec.Objects), f.spec.Start+day+geo.Time(h>>44)).Point
}

// Window returns the [Window] of that area around the place of query i.
func (f *Fleet) Window(i int, squareKilometres float64) geo.Box {
	return Window(f.Point(i), squareKilometres)
}

// Window returns the square of that area around p, with its corners on stored
// positions. It stops short of the poles and the antimeridian, which most
// comparison indexes cannot cross.
func Window(p geo.Point, squareKilometres float64) geo.Box {
	const lastMeridian = 179.9999999
	b := clip(Square(p, 1000*math.Sqrt(squareKilometres)), box(-180, -90, lastMeridian, 90))
	return geo.Box{Min: Round(b.Min), Max: Round(b.Max)}
}

// Square returns the box around center whose sides are that many metres long.
// It is not wrapped or cut to the Earth.
func Square(center geo.Point, side float64) geo.Box {
	dy := side / 2 / fixed.MetresPerDegree
	dx := dy / math.Cos(center.Y*radiansPerDegree)
	return box(center.X-dx, center.Y-dy, center.X+dx, center.Y+dy)
}

func clip(b, to geo.Box) geo.Box {
	return box(max(b.Min.X, to.Min.X), max(b.Min.Y, to.Min.Y), min(b.Max.X, to.Max.X), min(b.Max.Y, to.Max.Y))
}
