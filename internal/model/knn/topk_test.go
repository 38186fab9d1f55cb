package knn

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestTopKKeepsWhatSortingAllOffersWould(t *testing.T) {
	random := seeded.Rand(1, 1)
	backwards := Order(func(a, b geo.ID) int { return cmp.Compare(b, a) })
	for range 2000 {
		k := 1 + random.IntN(12)
		best, offers := NewTopK(k, backwards), make([]Timed, random.IntN(60))
		for i := range offers {
			id := geo.FirstNamedID - 8 + geo.ID(random.IntN(16))
			offers[i].Time = geo.Time(random.IntN(4))
			offers[i].Neighbor = Neighbor{id, geo.Point{X: float64(random.IntN(2)), Y: float64(random.IntN(2))}, float64(random.IntN(8))}
			best.Offer(offers[i])
		}
		slices.SortFunc(offers, func(a, b Timed) int {
			return cmp.Or(backwards.Neighbors(a.Neighbor, b.Neighbor), cmp.Compare(a.Point.X, b.Point.X), cmp.Compare(a.Point.Y, b.Point.Y),
				cmp.Compare(a.Time, b.Time))
		})
		var want []Timed
		bound := math.Inf(1)
		for _, n := range offers {
			if len(want) < k && !slices.ContainsFunc(want, func(w Timed) bool { return w.ID == n.ID }) {
				if want = append(want, n); len(want) == k {
					bound = n.Distance
				}
			}
		}
		if got := best.AppendTo(nil); !slices.EqualFunc(got, want, func(n Neighbor, w Timed) bool { return n == w.Neighbor }) {
			t.Fatalf("without times got %v, want %v", got, want)
		}
		if got, err := best.Sorted(&query.Filter{}); err != nil || !slices.Equal(got, want) || best.Bound() != bound {
			t.Fatalf("got %v within %v, want %v", got, best.Bound(), want)
		}
	}
}
