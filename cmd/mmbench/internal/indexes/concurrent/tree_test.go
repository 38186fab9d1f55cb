package concurrent

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

const objects = 600

// west holds the even objects wherever they go, and none of the odd ones.
var west = geo.Box{Min: geo.Point{X: 0, Y: 0}, Max: geo.Point{X: 1, Y: 1}}

func eachForm(t *testing.T, threads int, test func(*testing.T, *tree)) {
	for _, kind := range []index.Kind{Splitting, SplitFree} {
		t.Run(kind.Name, func(t *testing.T) {
			x, err := kind.Open(index.Config{Threads: threads, Objects: objects, Bounds: west, Parameters: map[string]float64{"leaf": 16}})
			if err != nil {
				t.Fatal(err)
			}
			defer x.Close()
			test(t, x.(*tree))
		})
	}
}

// scatter moves every step-th object anywhere in its half. In odd rounds they crowd
// into a corner, so that leaves empty as well as fill.
func scatter(x *tree, random *rand.Rand, thread, step, round int) {
	size := []float64{1, 0.01}[round%2]
	for id := thread; id < objects; id += step {
		x.workers[thread].update(geo.ID(id), index.Pos(geo.Point{X: float64(id%2*2) + size*random.Float64(), Y: size * random.Float64()}))
	}
}

func evens(found []geo.ID) bool {
	slices.Sort(found)
	for i, id := range found {
		if id != geo.ID(2*i) {
			return false
		}
	}
	return len(found) == objects/2
}

// audit checks the links and bounds under a node, and counts its leaves and live copies.
func (x *tree) audit(t *testing.T, n *node) (leaves, live int) {
	for i := range n.slots {
		if s := &n.slots[i]; s.died.Load() == never {
			if h := x.home(geo.ID(s.id.Load())); h.leaf.Load() != n || h.slot != i || !n.bounds.Contains(s.position()) {
				t.Fatalf("object %d is not where its home and its leaf's bounds say", s.id.Load())
			}
			live++
		}
	}
	e := n.entries.Load()
	if e == nil {
		return 1, live
	}
	for i, child := range e.children {
		if child.retired || child.parent.Load() != n || child.bounds != e.boxes[i] || !n.bounds.Covers(child.bounds) {
			t.Fatal("a node and its child disagree")
		}
		a, b := x.audit(t, child)
		leaves, live = leaves+a, live+b
	}
	return leaves, live
}

func TestRacingQueriesFindEachObjectOnce(t *testing.T) {
	const writers, readers = 3, 2
	rounds := 24
	if testing.Short() {
		rounds = 4
	}
	eachForm(t, writers+readers, func(t *testing.T, x *tree) {
		scatter(x, seeded.Rand(1, 0), 0, 1, 0)
		var writing, reading sync.WaitGroup
		var done atomic.Bool
		for thread := range writers {
			random := seeded.Rand(2, uint64(thread))
			writing.Go(func() {
				for round := range rounds {
					scatter(x, random, thread, writers, round)
					runtime.Gosched()
				}
			})
		}
		for thread := writers; thread < writers+readers; thread++ {
			reading.Go(func() {
				for last := false; !last; runtime.Gosched() {
					last = done.Load()
					inside, _ := x.Range(thread, nil, west)
					nearest, _ := x.Nearest(thread, nil, geo.Point{X: 0, Y: 0.5}, objects/2)
					if !evens(inside) || !evens(nearest) {
						t.Errorf("a range found %d objects and a nearest search %d, not each even one once", len(inside), len(nearest))
						return
					}
				}
			})
		}
		writing.Wait()
		done.Store(true)
		reading.Wait()
		if _, live := x.audit(t, x.root); live != objects {
			t.Errorf("%d live copies of %d objects", live, objects)
		}
	})
}

func TestAPausedQueryFindsEachObjectOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	eachForm(t, 2, func(t *testing.T, x *tree) {
		random := seeded.Rand(3, 4)
		scatter(x, random, 0, 1, 0)
		scan := rangeScan{rect: index.Rect(west), start: x.workers[1].begin()}
		// All objects move before each of the first subtrees is read.
		for i, child := range x.root.entries.Load().children {
			if i < 5 {
				scatter(x, random, 0, 1, i)
			}
			scan.visit(child)
		}
		if found := scan.distinct(0); !evens(found) {
			t.Errorf("found %d objects, not each even one once", len(found))
		}
	})
}

func TestLeavesAreFreedAsObjectsMoveOn(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	eachForm(t, 1, func(t *testing.T, x *tree) {
		random := seeded.Rand(5, 6)
		for round := range 30 {
			scatter(x, random, 0, 1, round)
		}
		if leaves, live := x.audit(t, x.root); live != objects || leaves > objects/2 {
			t.Errorf("%d leaves hold %d live copies of %d objects", leaves, live, objects)
		}
	})
}
