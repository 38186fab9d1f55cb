package grids

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

const objects, writers, readers = 1000, 3, 2

var window = geo.Box{Max: geo.Point{X: 1, Y: 1}}

// Every object jumps about inside the window, once a round, so every query has
// to return each of them once.
func TestNoObjectIsMissedOrRepeatedWhileAllJump(t *testing.T) {
	for _, kind := range []index.Kind{Serial, TwinGrid, TPGrid, PGrid, SerialPGrid} {
		t.Run(kind.Name, func(t *testing.T) {
			// Each of the four cells is about a bucket full, so that buckets come and go.
			x, err := kind.Open(index.Config{Threads: writers + readers, Bounds: window, Objects: objects, CellSize: 55_660})
			if err != nil {
				t.Fatal(err)
			}
			defer x.Close()
			for round := range uint64(150) {
				var group sync.WaitGroup
				var finished atomic.Int32
				for thread := range writers {
					group.Go(func() {
						defer finished.Add(1)
						jump(t, x, thread, round)
					})
				}
				for thread := writers; round > 1 && thread < writers+readers; thread++ {
					group.Go(func() { findAll(t, x.(index.RangeQuerier), thread, &finished) })
				}
				group.Wait()
			}
		})
	}
}

func jump(t *testing.T, x index.Index, thread int, round uint64) {
	random := seeded.Rand(round, uint64(thread))
	for id := thread; id < objects; id += writers {
		r := geo.Report{ID: geo.ID(id), Point: geo.Point{X: random.Float64(), Y: random.Float64()}}
		if err := x.Update(thread, []geo.Report{r}); err != nil {
			t.Error(err)
		}
	}
}

func findAll(t *testing.T, x index.RangeQuerier, thread int, finished *atomic.Int32) {
	for asked := 0; asked == 0 || asked < 20 && finished.Load() < writers; asked++ {
		ids, err := x.Range(thread, nil, window)
		slices.Sort(ids)
		if n := len(ids); err != nil || n != objects || len(slices.Compact(ids)) != n {
			t.Errorf("%d objects were returned: %v", n, err)
		}
	}
}
