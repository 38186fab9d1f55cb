package workload

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// Zone returns outline number i, around the place of query i: a park, a depot or
// a district. It is 0.2 to 2 km across, has 8 to 512 vertices, about 120 on
// average, and is not convex. Its last vertex repeats its first.
func (f *Fleet) Zone(i int) geo.Ring {
	h, center := mix(f.seed*3+uint64(i)), f.Point(i)
	vertices := int(8 * math.Pow(64, fraction(uint32(h))))
	half := Square(center, 200+1800*fraction(uint32(h>>32))).Max
	lobes, turn := float64(2+h%4), fraction(uint32(mix(h)))*2*math.Pi
	ring := make(geo.Ring, vertices, vertices+1)
	for v := range ring {
		angle := 2 * math.Pi * float64(v) / float64(vertices)
		reach := 0.75 + 0.2*math.Sin(lobes*angle+turn) + 0.05*fraction(uint32(mix(h+uint64(v))))
		sin, cos := math.Sincos(angle)
		ring[v] = Round(geo.Point{X: center.X + (half.X-center.X)*reach*cos, Y: center.Y + (half.Y-center.Y)*reach*sin})
	}
	return append(ring, ring[0])
}
