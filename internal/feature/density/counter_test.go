package density

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestCountersThatSpillAddUpAsAMapDoes(t *testing.T) {
	const workers, objects = 3, 300
	defer func(usual int) { spillCells = usual }(spillCells)
	spillCells = 700
	grid, err := NewGrid(fixed.Earth, 3)
	if err != nil {
		t.Fatal(err)
	}
	random, want := seeded.Rand(1, 0), make(map[Key]Count)
	tracks := make([][]fixed.Row, objects)
	for id := range tracks {
		for range 1 + random.IntN(200) {
			row := fixed.Row{ID: geo.ID(id), Pos: fixed.At(random.Uint32N(fixed.EarthWidth>>random.IntN(8)), random.Uint32N(fixed.EarthWidth/2))}
			key, _ := grid.locate(row.Pos)
			c := want[key]
			if c.last != uint32(id+1) {
				c.Objects++
			}
			tracks[id], want[key] = append(tracks[id], row), Count{key, c.Reports + 1, c.Objects, uint32(id + 1)}
		}
	}
	total := NewTotal(grid, workers, func() error { return nil })
	defer total.Close()
	var counting sync.WaitGroup
	for worker := range workers {
		counting.Go(func() {
			for id := worker; id < objects; id += workers {
				total.Counter(worker).AddTrack(tracks[id])
			}
		})
	}
	counting.Wait()
	counts, err := total.Finish()
	got := slices.Collect(counts)
	sorted := slices.SortedFunc(maps.Values(want), func(a, b Count) int { return cmp.Compare(a.Key, b.Key) })
	same := func(a, b Count) bool { return a.Key == b.Key && a.Objects == b.Objects && a.Reports == b.Reports }
	if err != nil || !slices.EqualFunc(got, sorted, same) {
		t.Errorf("got %d cells and %v; they are not the map's %d", len(got), err, len(want))
	}
}
