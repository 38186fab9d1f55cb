package density

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// Short lines between whole steps often run along edges and through corners. The reference
// samples each, in integers, so finely that it has every crossing of an edge and a point between.
func TestALinePassesExactlyTheCellsOfItsPoints(t *testing.T) {
	const side, reach = 4, 13
	grid, err := NewGrid(fixed.Earth, side*1e-7)
	if err != nil {
		t.Fatal(err)
	}
	random := seeded.Rand(2, 0)
	for range 2000 {
		x, y := (fixed.EarthWidth+random.Int64N(2*reach)-reach)%fixed.EarthWidth, reach+random.Int64N(reach)
		dx, dy := random.Int64N(2*reach)-reach, random.Int64N(2*reach)-reach
		want, parts := make(map[Key]bool), 2*int64(max(math.Abs(float64(dx)), 1)*max(math.Abs(float64(dy)), 1))
		for i := range parts + 1 {
			key, _ := grid.locate(fixed.At(uint32(((x+fixed.EarthWidth)*parts+i*dx)/parts%fixed.EarthWidth), uint32((y*parts+i*dy)/parts)))
			want[key] = true
		}
		total := NewTotal(grid, 1, func() error { return nil })
		line := shape.Line{From: shape.XY{X: float64(x), Y: float64(y)}, To: shape.XY{X: float64(x + dx), Y: float64(y + dy)}}
		total.Counter(0).AddLine(1, line, new(query.Poller))
		counts, err := total.Finish()
		got := slices.Collect(counts)
		total.Close()
		if keys := slices.Sorted(maps.Keys(want)); err != nil || !slices.EqualFunc(got, keys, func(c Count, k Key) bool { return c.Key == k && c.Objects == 1 }) {
			t.Fatalf("%v passes %x, and got %x: %v", line, keys, got, err)
		}
	}
}
