package shape_test

import (
	"errors"
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// outlineOf returns the polygon of n vertices, each placed by its number and its
// share of the way round.
func outlineOf(n int, vertex func(i int, share float64) (x, y float64)) geo.Polygon {
	outline := make(geo.Ring, n)
	for i := range outline {
		outline[i].X, outline[i].Y = vertex(i, float64(i)/float64(n))
	}
	return geo.Polygon{{Outline: outline}}
}

func polar(radius, turns float64) (x, y float64) {
	sin, cos := math.Sincos(2 * math.Pi * turns)
	return radius * cos, radius * sin
}

// slivers returns long thin triangles that lie side by side.
func slivers(vertices int) (rings []geo.Ring) {
	for i := range vertices / 3 {
		x := 3 * float64(i) / float64(vertices)
		rings = append(rings, ring(x, 0, x+1e-6, 0, x+1, 1))
	}
	return rings
}

// awkward has polygons of about n vertices whose edges cells cannot part.
var awkward = map[string]func(n int) geo.Polygon{
	"comb": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, share float64) (x, y float64) { return share, float64(i % 2) })
	},
	"spiral": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, share float64) (x, y float64) { return polar(share, float64(i)/7) })
	},
	"star": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, share float64) (x, y float64) { return polar(float64(i%2), share) })
	},
	"chords": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, _ float64) (x, y float64) { return polar(1, float64(i)*math.Phi) })
	},
	"retraced speck": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, _ float64) (x, y float64) { return polar(max(80-80*float64(i), 1e-7), float64(i)/3) })
	},
	"round the Earth": func(n int) geo.Polygon {
		return outlineOf(n, func(i int, share float64) (x, y float64) { return float64(i%3*120 - 120), 80 * share })
	},
	"parts": func(n int) (g geo.Polygon) {
		for _, r := range slivers(n) {
			g = append(g, geo.Part{Outline: r})
		}
		return g
	},
	"holes": func(n int) geo.Polygon {
		return geo.Polygon{{Outline: ring(-1, -1, 9, -1, -1, 9), Holes: slivers(n)}}
	},
}

// A build asks whether to stop once for a fixed amount of work, so the asks measure it.
func TestIndexingIsLinearAndStopsAtOnce(t *testing.T) {
	for name, polygon := range awkward {
		t.Run(name, func(t *testing.T) {
			build := func(n, stopAt int) (asks int, s shape.Shape, err error) {
				s, err = shape.PrepareUntil(fixed.Earth, polygon(n), func() bool { asks++; return asks == stopAt })
				return asks, s, err
			}
			const n, times = 1500, 8
			few, _, _ := build(n, 0)
			many, s, err := build(times*n, 0)
			if err != nil {
				t.Fatal(err)
			}
			if many > 2*times*few || s.Memory() > 1000*times*n {
				t.Errorf("%d times the vertices take %d asks for %d, and %d bytes", times, many, few, s.Memory())
			}
			for _, stopAt := range []int{1, few / 2, few} {
				if asks, s, err := build(n, stopAt); asks != stopAt || s != nil || !errors.Is(err, query.ErrStopped) {
					t.Errorf("stopped at ask %d, it asked %d times and gave %v", stopAt, asks, err)
				}
			}
		})
	}
}
