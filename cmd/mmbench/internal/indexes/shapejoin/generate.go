package shapejoin

import (
	"math"
	"math/rand/v2"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Sizes are skewed as on a map: most shapes have a few vertices, and a few have thousands.

// spacing is the usual distance between two vertices, in degrees: about 30 m.
const spacing = 3e-4

// vertices draws from a Pareto distribution.
func vertices(random *rand.Rand, least, most, tail float64) int {
	return int(min(least/math.Pow(1-random.Float64(), 1/tail), most))
}

func offset(p geo.Point, angle, degrees float64) geo.Point {
	sin, cos := math.Sincos(angle)
	return geo.Point{X: min(max(p.X+degrees*cos, -179), 179), Y: min(max(p.Y+degrees*sin, -89), 89)}
}

// Lines returns winding lines, such as roads and rivers, from some places.
func Lines(random *rand.Rand, count int, place func(i int) geo.Point) []Shape {
	shapes := make([]Shape, count)
	for i := range shapes {
		path := make([]fixed.Pos, vertices(random, 4, 2000, 1.3))
		p, angle := place(i), 2*math.Pi*random.Float64()
		for k := range path {
			path[k], angle = index.Pos(p), angle+0.3*random.NormFloat64()
			p = offset(p, angle, spacing)
		}
		shapes[i].Paths = [][]fixed.Pos{path}
	}
	return shapes
}

// Polygons returns lobed and ragged areas, such as lakes and forests, round some places. A
// quarter of them have a hole.
func Polygons(random *rand.Rand, count int, place func(i int) geo.Point) []Shape {
	shapes := make([]Shape, count)
	for i := range shapes {
		n, centre := vertices(random, 16, 20_000, 0.8), place(i)
		radius, lobes, turn := spacing*math.Pow(float64(n), 0.6), float64(2+random.IntN(6)), 2*math.Pi*random.Float64()
		ring := func(n int, radius float64) []fixed.Pos {
			path := make([]fixed.Pos, n, n+1)
			for k := range path {
				angle := 2 * math.Pi * float64(k) / float64(n)
				reach := 0.7 + 0.25*math.Sin(lobes*angle+turn) + random.Float64()/math.Sqrt(float64(n))/4
				path[k] = index.Pos(offset(centre, angle, radius*reach))
			}
			return append(path, path[0])
		}
		if shapes[i] = (Shape{[][]fixed.Pos{ring(n, radius)}, true}); random.IntN(4) == 0 {
			shapes[i].Paths = append(shapes[i].Paths, ring(n/4, radius/3))
		}
	}
	return shapes
}
