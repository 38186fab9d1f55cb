package fixed

import (
	"cmp"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestAStateFollowsTheOrderOfTimeThenArrival(t *testing.T) {
	random := seeded.Rand(1, 1)
	for range 5000 {
		var rows []Row
		state := Unheard(7)
		for arrival := range Pos(10) {
			row := Row{ID: 7, Time: geo.Time(random.IntN(6) - 3), Pos: arrival}
			if random.IntN(4) == 0 {
				row.Pos = Nowhere
			}
			state, rows = state.After(row), append(rows, row)
			slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(a.Time, b.Time) })

			newest, prev := rows[len(rows)-1], Unheard(7).Row
			for _, r := range rows {
				if r.Time < newest.Time || r.IsTombstone() {
					prev = r
				}
			}
			if state.Row != newest || state.PrevPos != prev.Pos || !prev.IsTombstone() && state.PrevTime != prev.Time {
				t.Fatalf("after %v the state is %+v", rows, state)
			}
		}
	}
}
