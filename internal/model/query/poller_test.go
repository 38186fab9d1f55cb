package query

import (
	"cmp"
	"errors"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestAStoppedSortEndsInAFewPasses(t *testing.T) {
	const n = 16 * PollEvery
	for _, sort := range []func([]int, func(a, b int) int){slices.SortFunc[[]int], slices.SortStableFunc[[]int]} {
		for _, checks := range []int{1, 20, 100} {
			poll := Poller{Check: StopFunc(func() bool { checks--; return checks == 0 }).Err}
			compare, after := Stoppable(&poll, cmp.Compare[int]), 0
			sort(seeded.Rand(1, 2).Perm(n), func(a, b int) int {
				if poll.Err != nil {
					after++
				}
				return compare(a, b)
			})
			if !errors.Is(poll.Err, ErrStopped) || after > 4*n {
				t.Errorf("it ended with %v, %d comparisons after the stop", poll.Err, after)
			}
		}
	}
}
