package pgrid

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newGrid(t *testing.T, space geo.Space, cellSize float64) *Grid {
	g, err := New(space, cellSize)
	must(t, err)
	t.Cleanup(g.Close)
	return g
}

// The fleet is large enough for long chains of pages, a growing index and retuning.
func TestAnswersAreTheOraclesAtAnyCellSize(t *testing.T) {
	scenes := draw.Scenes(1)
	if testing.Short() {
		scenes = scenes[:2]
	}
	for _, scene := range scenes {
		world := oracle.New(scene.Space)
		var grids []*Grid
		for _, share := range []float64{0, 0.003, 10} {
			grids = append(grids, newGrid(t, scene.Space, share*scene.Size))
		}
		for round := range geo.Time(3) {
			reports := make([]geo.Report, 1200)
			for i := range reports {
				reports[i] = geo.Report{ID: geo.ID(scene.IntN(3000)) << 40, Time: round + geo.Time(scene.IntN(3)), Point: scene.Point()}
			}
			world.Update(reports...)
			for _, g := range grids {
				must(t, g.Update(reports...))
			}
			for range 3 {
				compare(t, world.Now(0), scene.Region(), scene.Point(), 1<<scene.IntN(13), grids...)
			}
		}
	}
}

func compare(t *testing.T, now oracle.View, region geo.Region, p geo.Point, k int, grids ...*Grid) {
	inside := now.In(region).IDs()
	var nearest []geo.ID
	for _, n := range now.Nearest(p, k) {
		nearest = append(nearest, n.ID)
	}
	for i, g := range grids {
		got, err := g.Within(nil, region)
		must(t, err)
		if slices.Sort(got); !slices.Equal(got, inside) {
			t.Fatalf("grid %d: %d objects in %v, want %d", i, len(got), region, len(inside))
		}
		got, err = g.Nearest(got[:0], p, k)
		must(t, err)
		if !slices.Equal(got, nearest) {
			t.Fatalf("grid %d: the %d nearest to %v differ", i, k, p)
		}
	}
}

// scatter returns reports of n objects, from an ID on, in a square of that many degrees.
func scatter(first geo.ID, n int, at geo.Time, degrees float64) []geo.Report {
	random := seeded.Rand(uint64(first), uint64(at))
	reports := make([]geo.Report, n)
	for i := range reports {
		p := geo.Point{X: random.Float64() * degrees, Y: random.Float64() * degrees}
		reports[i] = geo.Report{ID: first + geo.ID(i), Time: at, Point: p}
	}
	return reports
}

func TestTheCellSizeFollowsTheData(t *testing.T) {
	const objects = 20_000
	g := newGrid(t, geo.Earth, 0)
	for i, degrees := range []float64{10, 0.1, 50} {
		must(t, g.Update(scatter(0, objects, geo.Time(i), degrees)...))
		must(t, g.core.Review())
		must(t, g.core.Review()) // The first may have been under way.
		side := g.core.CellSize() / 111_195 / degrees
		if perCell := objects * side * side; perCell < 20 || perCell > 1280 {
			t.Errorf("over %v degrees a cell holds %.0f objects", degrees, perCell)
		}
	}
}

func TestMemoryStaysFlatWhileIDsAndPlacesChange(t *testing.T) {
	const objects, limit = 2000, 12 << 20
	g := newGrid(t, geo.Earth, 100) // Each object is alone in a cell that nobody comes back to.
	for round := range geo.ID(24) {
		reports := scatter(round*objects, objects, 0, 1)
		for i := range reports {
			reports[i].Point.X += float64(round)
		}
		must(t, g.Update(reports...))
		for _, r := range reports {
			must(t, g.Remove(r.ID))
		}
		must(t, g.core.Review())
		if bytes := g.core.Memory(); bytes > limit || g.core.Len() != 0 {
			t.Fatalf("round %d left %d objects in %d bytes", round, g.core.Len(), bytes)
		}
	}
}

func TestBadInputChangesNothing(t *testing.T) {
	if _, err := New(geo.Earth, math.NaN()); err == nil {
		t.Error("a cell size of NaN was accepted")
	}
	g := newGrid(t, geo.Earth, 0)
	if err := g.Update(geo.Report{ID: 1}, geo.Report{ID: 2, Point: geo.Point{Y: 91}}); err == nil || g.core.Len() != 0 {
		t.Errorf("latitude 91 gave %v and left %d objects", err, g.core.Len())
	}
	if _, err := g.Nearest(nil, geo.Point{}, -1); err == nil {
		t.Error("a negative k was accepted")
	}
}

func TestAClosedGridSaysSo(t *testing.T) {
	g := newGrid(t, geo.Earth, 0)
	g.Close()
	_, withinErr := g.Within(nil, geo.Box{})
	_, nearestErr := g.Nearest(nil, geo.Point{}, 1)
	for i, err := range []error{g.Update(geo.Report{}), g.Remove(1), withinErr, nearestErr} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
}

// A dense area, the sparse one round it and a hotspot each get a layer, and objects pass
// between all three.
func TestAnswersAreTheOraclesAcrossLayers(t *testing.T) {
	const objects = 15_000
	depot := geo.Point{X: 0.05, Y: 0.05}
	g, world := newGrid(t, geo.Earth, 0), oracle.New(geo.Earth)
	for round := range geo.Time(3) {
		reports := scatter(0, objects, round, 0.1)
		for i := range reports {
			switch p := &reports[i].Point; (i + i%7*int(round)) % 6 {
			case 0, 1, 2:
				*p = depot
			case 3:
				p.X, p.Y = 100*p.X, 100*p.Y
			}
		}
		world.Update(reports...)
		must(t, g.Update(reports...))
		must(t, g.core.Review())
		must(t, g.core.Review())
		for i, p := range []geo.Point{depot, depot, {X: 0.0501, Y: 0.05}, {X: 0.2, Y: 0.2}} {
			compare(t, world.Now(0), geo.Circle{Center: p, Radius: float64(i * i * 5000)}, p, []int{3, 9000, 300, 2000}[i], g)
		}
	}
}
