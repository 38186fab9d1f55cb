package shape_test

import (
	"errors"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

func cached(t *testing.T, c *shape.Cache, r geo.Region) shape.Shape {
	t.Helper()
	s, err := c.Prepare(r, nil)
	if err != nil {
		t.Error(err)
	}
	return s
}

func TestAnIndexIsSharedUntilItsPolygonChanges(t *testing.T) {
	c, polygon := shape.NewCache(fixed.Earth, shape.CacheBudget), geo.Polygon{{Outline: coast(1000, geo.Point{}, 1, 0)}}
	before := cached(t, c, polygon)
	if cached(t, c, shape.Clone(polygon)) != before {
		t.Error("an equal polygon was indexed again")
	}
	far := geo.Point{X: 5, Y: 5}
	pos, _ := fixed.Earth.Pos(far)
	// Most of these have one fingerprint, and they are more than are kept of one.
	for _, i := range []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 501, 999} {
		kept := polygon[0].Outline[i]
		polygon[0].Outline[i] = far
		if !cached(t, c, polygon).Contains(pos) || before.Contains(pos) {
			t.Errorf("moving vertex %d must change the next shape, and only that", i)
		}
		polygon[0].Outline[i] = kept
	}
}

func triangle(x int) geo.Polygon {
	return geo.Polygon{{Outline: ring(float64(x), 0, float64(x)+1, 0, float64(x), 1)}}
}

func TestACacheKeepsWhatWasUsedLastWithinItsBudget(t *testing.T) {
	const budget = 16 << 10
	c := shape.NewCache(fixed.Earth, budget)
	busy, idle := cached(t, c, triangle(0)), cached(t, c, triangle(1))
	cached(t, c, geo.Polygon{{Outline: coast(1000, geo.Point{}, 1, 0)}}) // too large to keep
	for x := 2; x < 100; x++ {
		if cached(t, c, triangle(x)); cached(t, c, triangle(0)) != busy || c.Memory() > budget {
			t.Fatalf("after %d polygons it holds %d bytes, or has dropped the busy one", x, c.Memory())
		}
	}
	if cached(t, c, triangle(1)) == idle {
		t.Error("the idle polygon was kept")
	}
	c.Close()
	if cached(t, c, triangle(0)); c.Memory() != 0 {
		t.Errorf("it holds %d bytes after Close", c.Memory())
	}
}

func TestACacheIsRightAmidStopsAndClears(t *testing.T) {
	const budget = 8 << 10
	c := shape.NewCache(fixed.Earth, budget)
	var users sync.WaitGroup
	for user := range 4 {
		users.Go(func() {
			for i := range 2000 {
				x, stop := i*(user+1)%20, user == 0
				s, err := c.Prepare(triangle(x), func() bool { return stop })
				inside, _ := fixed.Earth.Pos(geo.Point{X: float64(x) + 0.2, Y: 0.2})
				switch {
				case stop && errors.Is(err, query.ErrStopped):
				case err != nil || !s.Contains(inside) || c.Memory() > budget:
					t.Errorf("triangle %d: %v, a wrong shape, or %d bytes", x, err, c.Memory())
					return
				case i%97 == 0:
					c.Clear()
				}
			}
		})
	}
	users.Wait()
}
