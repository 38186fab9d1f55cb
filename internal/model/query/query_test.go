package query

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestBestKeepsWhatSortingAllOffersWould(t *testing.T) {
	random := seeded.Rand(1, 1)
	backwards := Order(func(a, b geo.ID) int { return cmp.Compare(b, a) })
	for range 2000 {
		k := 1 + random.IntN(12)
		best, offers := NewBest(k, backwards), make([]Neighbor, random.IntN(60))
		for i := range offers {
			id := geo.FirstNamedID - 8 + geo.ID(random.IntN(16))
			offers[i] = Neighbor{id, geo.Point{X: float64(random.IntN(2)), Y: float64(random.IntN(2))}, float64(random.IntN(8))}
			best.Offer(offers[i])
		}
		slices.SortFunc(offers, func(a, b Neighbor) int {
			return cmp.Or(backwards.Neighbors(a, b), cmp.Compare(a.Point.X, b.Point.X), cmp.Compare(a.Point.Y, b.Point.Y))
		})
		var want []Neighbor
		bound := math.Inf(1)
		for _, n := range offers {
			if len(want) < k && !slices.ContainsFunc(want, func(w Neighbor) bool { return w.ID == n.ID }) {
				if want = append(want, n); len(want) == k {
					bound = n.Distance
				}
			}
		}
		if got := best.AppendTo(nil); !slices.Equal(got, want) || best.Bound() != bound {
			t.Fatalf("got %v within %v, want %v", got, best.Bound(), want)
		}
	}
}

func TestAStateFollowsTheOrderOfTimeThenArrival(t *testing.T) {
	random := seeded.Rand(1, 1)
	for range 5000 {
		var rows []fixed.Row
		state := Unheard(7)
		for arrival := range fixed.Pos(10) {
			row := fixed.Row{ID: 7, Time: geo.Time(random.IntN(6) - 3), Pos: arrival}
			if random.IntN(4) == 0 {
				row.Pos = fixed.Nowhere
			}
			state, rows = state.After(row), append(rows, row)
			slices.SortStableFunc(rows, func(a, b fixed.Row) int { return cmp.Compare(a.Time, b.Time) })

			newest, prev := rows[len(rows)-1], Unheard(7).Row
			for _, r := range rows {
				if r.Time < newest.Time || r.IsRemoval() {
					prev = r
				}
			}
			if state.Row != newest || state.PrevPos != prev.Pos || !prev.IsRemoval() && state.PrevTime != prev.Time {
				t.Fatalf("after %v the state is %+v", rows, state)
			}
		}
	}
}

func TestShardsShareStridedIDsEvenly(t *testing.T) {
	const each = 2000
	for _, stride := range []geo.ID{1, 2, 1000, 1 << 16, 1 << 32, 1 << 48} {
		for _, shards := range []int{1, 2, 3, 16} {
			counts := make([]int, shards)
			for i := range geo.ID(shards * each) {
				counts[Shard(i*stride, shards)]++
			}
			if slices.Max(counts) > each*11/10 {
				t.Errorf("a stride of %d gives %v", stride, counts)
			}
		}
	}
}
