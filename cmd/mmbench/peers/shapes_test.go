package main

import (
	"slices"
	"testing"

	"github.com/peterstace/simplefeatures/geom"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/shapejoin"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// coarsened rounds shapes to a lattice, on which they often touch, and keeps those that stay
// valid. There the library's floating point is exact.
func coarsened(shapes []shapejoin.Shape, pitch uint32) (kept []shapejoin.Shape, geometries []geom.Geometry) {
	corner := index.Pos(geo.Point{X: -1, Y: -1})
	for _, s := range shapes {
		var rings []geom.LineString
		for _, path := range s.Paths {
			var coordinates []float64
			for i, p := range path {
				path[i] = fixed.At((p.X()-corner.X())/pitch, (p.Y()-corner.Y())/pitch)
				coordinates = append(coordinates, float64(path[i].X()), float64(path[i].Y()))
			}
			rings = append(rings, geom.NewLineString(geom.NewSequence(coordinates, geom.DimXY)))
		}
		g := rings[0].AsGeometry()
		if s.IsPolygon {
			g = geom.NewPolygon(rings).AsGeometry()
		}
		if g.Validate() == nil {
			kept, geometries = append(kept, s), append(geometries, g)
		}
	}
	return kept, geometries
}

func TestShapeJoinsAgreeWithSimpleFeatures(t *testing.T) {
	random := seeded.Rand(1, 1)
	place := func(int) geo.Point { return geo.Point{X: random.Float64() / 20, Y: random.Float64() / 20} }
	for _, pitch := range []uint32{1, 100, 2000} {
		a, first := coarsened(append(shapejoin.Lines(random, 300, place), shapejoin.Polygons(random, 60, place)...), pitch)
		b, second := coarsened(append(shapejoin.Lines(random, 30, place), shapejoin.Polygons(random, 100, place)...), pitch)
		var want []shapejoin.Pair
		for i := range first {
			for k := range second {
				if first[i].Envelope().Intersects(second[k].Envelope()) && geom.Intersects(first[i], second[k]) {
					want = append(want, shapejoin.PairOf(i, k))
				}
			}
		}
		for _, method := range []shapejoin.Method{shapejoin.Spinoja, shapejoin.STRLoop, shapejoin.CloneJoin} {
			if got, _ := method.Prepare(index.Config{}, a, b).Join(2); len(want) < 20 || !slices.Equal(got, want) {
				t.Errorf("%s on a lattice of %d steps: got %d pairs, want %d", method.Name, pitch, len(got), len(want))
			}
		}
	}
}
