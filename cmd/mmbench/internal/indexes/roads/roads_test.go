package roads

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

const length = 4096

var parallel = []Road{{Direction: geo.Point{X: 1}, Length: length}, {Start: geo.Point{Y: 100}, Direction: geo.Point{X: 1}, Length: length}}

// Positions and speeds are whole and few, so that objects coincide, stand still and meet in
// threes. The edges of queries are not whole, so no answer depends on rounding.
func TestEveryMethodFindsWhatAScanFinds(t *testing.T) {
	for _, m := range Methods() {
		for i, own := range []map[string]float64{{"slot": 100}, {"direct": 0, "interval-trees": 1, "generation": 25, "observers": 5}} {
			t.Run(fmt.Sprint(m.Kind.Name, i), func(t *testing.T) {
				c := index.Config{Objects: 400, Ahead: 10 * time.Second, Parameters: map[string]float64{"page": 256, "epoch": 30}}
				maps.Copy(c.Parameters, own)
				drive(t, seeded.Rand(1, uint64(i)), m, c)
			})
		}
	}
}

func drive(t *testing.T, random *rand.Rand, m Method, c index.Config) {
	n, newest, now := m.New(c, parallel), map[geo.ID]Report{}, 0.0
	for step := range 80 {
		now += float64([]int{0, 1, 2, 4, 8, 100}[random.IntN(5+step%2)])
		reports := make([]Report, random.IntN(80))
		for i := range reports {
			r := Report{Motion{ID: geo.ID(random.IntN(c.Objects)), Since: now - float64(random.IntN(2))}, step / 20 % 2}
			if random.IntN(5) > 0 {
				r.At, r.Speed = float64(64*random.IntN(length/64+1)), float64(2*random.IntN(17)-16)
			}
			reports[i], newest[r.ID] = r, r
		}
		n.Update(now, reports)
		for range 10 {
			low, from, to := float64(random.IntN(length))-50.5, now, now
			box := geo.Box{Min: geo.Point{X: low, Y: float64(random.IntN(2))}, Max: geo.Point{X: low + float64(random.IntN(1<<random.IntN(13))), Y: 100}}
			if !m.PresentOnly {
				from += float64(random.IntN(30))
				to = from + float64(random.IntN(2)*random.IntN(30))
			}
			var want []geo.ID
			for id, r := range newest {
				a, b := r.At+r.Speed*(from-r.Since), r.At+r.Speed*(to-r.Since)
				if max(min(a, b), box.Min.X, 0) <= min(max(a, b), box.Max.X, length) && parallel[r.Road].Start.Y >= box.Min.Y {
					want = append(want, id)
				}
			}
			got := n.Search(nil, box, from, to)
			slices.Sort(want)
			if slices.Sort(got); !slices.Equal(got, want) {
				t.Fatalf("step %d, %v from %v to %v: got %v, want %v", step, box, from, to, got, want)
			}
		}
	}
}

func TestAFullDirectoryPageIsDivided(t *testing.T) {
	random, tree := seeded.Rand(2, 0), newKDTree(disk{perPage: 6}, 0)
	for id := range geo.ID(2000) {
		tree.insert(Motion{ID: id, At: random.Float64(), Speed: random.Float64()})
	}
	cuts := map[*directory]int{}
	for nodes := []*kdNode{tree.root}; len(nodes) > 0; nodes = nodes[1:] {
		if n := nodes[0]; n.home != nil {
			cuts[n.home]++
			nodes = append(nodes, n.children[:]...)
		}
	}
	for d, count := range cuts {
		if count != d.cuts || count > tree.perPage || count < tree.perPage/3 {
			t.Errorf("a directory of %d cuts counts %d", count, d.cuts)
		}
	}
}

func TestAnObjectOnTheEdgeOfAQueryIsFound(t *testing.T) {
	for _, m := range Methods() {
		for speed := 6.0; speed < 30 && !m.PresentOnly; speed++ {
			n := m.New(index.Config{Objects: 1, Ahead: time.Minute}, parallel)
			n.Update(speed, []Report{{Motion: Motion{At: length - 100*speed, Since: speed, Speed: speed}}})
			for after := range 100 {
				at, when := geo.Point{X: length - float64(100-after)*speed}, speed+float64(after)
				if len(n.Search(nil, geo.Box{Min: at, Max: at}, when, when)) != 1 {
					t.Fatalf("%s misses an object of %v m/s at %v", m.Kind.Name, speed, at)
				}
			}
		}
	}
}
