package shapejoin

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// tangles returns shapes on a small lattice, where edges often touch, overlap and pass
// through the corners of tiles. The lattice's points are so many steps apart.
func tangles(random *rand.Rand, count int, pitch uint32) (shapes []Shape) {
	for range count {
		s := Shape{IsPolygon: random.IntN(2) == 0}
		size := 1 + random.Uint32N(1<<random.IntN(6))
		x, y := random.Uint32N(33-size), random.Uint32N(33-size)
		for range 1 + random.IntN(2) {
			var path []fixed.Pos
			for range 1 + random.IntN(20) {
				path = append(path, fixed.At(2*pitch*(x+random.Uint32N(size+1)), pitch*(y+random.Uint32N(size+1))))
			}
			if s.IsPolygon {
				path = append(path, path[0])
			}
			s.Paths = append(s.Paths, path)
		}
		shapes = append(shapes, s)
	}
	return shapes
}

// intersectSlowly tries every two edges, and casts a ray east from every vertex.
func intersectSlowly(a, b *fragment) bool {
	holdsSome := func(f, other *fragment) bool {
		return f.isPolygon && slices.ContainsFunc(other.edges, func(from edge) (inside bool) {
			for _, e := range f.edges {
				if y := from.a.Y(); e.a.Y() > y != (e.b.Y() > y) && e.side(from.a) > 0 == (e.b.Y() > y) {
					inside = !inside
				}
			}
			return inside
		})
	}
	return holdsSome(a, b) || holdsSome(b, a) || slices.ContainsFunc(a.edges, func(e edge) bool {
		return slices.ContainsFunc(b.edges, func(o edge) bool { return rtree.Meets(e.box, o.box) && e.meets(o) })
	})
}

func TestEveryMethodFindsWhatIntersects(t *testing.T) {
	random := seeded.Rand(1, 1)
	place := func(int) geo.Point { return geo.Point{X: random.Float64() / 30, Y: random.Float64() / 30} }
	for trial := range 12 {
		pitch := []uint32{1, 7, fixed.EarthWidth / 64}[trial%3]
		a, b := tangles(random, 60, pitch), tangles(random, trial*6, pitch)
		if trial == 11 {
			a, b = Lines(random, 100, place), Polygons(random, 10, place)
		}
		var want []Pair
		for i, first := range wholes(a) {
			for k, second := range wholes(b) {
				if intersectSlowly(&first, &second) {
					want = append(want, PairOf(i, k))
				}
			}
		}
		for _, method := range []Method{Spinoja, STRLoop, CloneJoin} {
			c := index.Config{Parameters: map[string]float64{"tiles": float64(1 + random.IntN(1500))}}
			if got, _ := method.Prepare(c, a, b).Join(2); !slices.Equal(got, want) {
				t.Fatalf("trial %d, %s with %v: got %d pairs, want %d", trial, method.Name, c.Parameters, len(got), len(want))
			}
		}
	}
}

func TestDeclusteringEvensOutTheVertices(t *testing.T) {
	random := seeded.Rand(2, 2)
	place := func(int) geo.Point { return geo.Point{X: random.ExpFloat64() / 10, Y: random.ExpFloat64() / 10} }
	all := everything(Lines(random, 2000, place), Polygons(random, 200, place))
	if tiles := decluster(all, 1000); len(tiles) > 1000 || tiles[0].vertices() > all.vertices()/100 {
		t.Errorf("the first of %d tiles has %d of %d vertices", len(tiles), tiles[0].vertices(), all.vertices())
	}
}
