package density

import (
	"cmp"
	"errors"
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

func TestTooManyCellsAreAnErrorOnlyIfTheyAreDistinct(t *testing.T) {
	defer func(usual int) { mostCells = usual }(mostCells)
	mostCells = 500
	grid, err := NewGrid(fixed.Earth, 1e-7)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		each, apart uint32 // the cells of each of two workers, and how far the second's are shifted
		want        error
	}{{500, 0, nil}, {500, 1, ErrTooManyCells}, {5000, 0, ErrTooManyCells}} {
		total := NewTotal(grid, 2, func() error { return nil })
		for worker := range uint32(2) {
			for x := range c.each {
				total.Counter(int(worker)).Add(geo.ID(worker), fixed.At(x+worker*c.apart, 0))
			}
		}
		if counts, err := total.Finish(); !errors.Is(err, c.want) || err == nil && len(slices.Collect(counts)) != int(c.each) {
			t.Errorf("%+v: got %v", c, err)
		}
		total.Close()
	}
}
