package fragment_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
)

func TestAReaderSeesWholeRowsWithinTheSpanWhileAFragmentFills(t *testing.T) {
	const capacity = 1000
	row := func(i int) fixed.Row {
		return fixed.Row{ID: geo.ID(i), Time: geo.Time(i * (i%3 - 1)), Pos: fixed.Pos(i), Vel: fixed.Vel(i)}
	}
	f := fragment.New(capacity)
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for i := 0; f.Append([]fixed.Row{row(i), row(i + 1), row(i + 2)}) == 3; i += 3 {
			runtime.Gosched()
		}
	})
	seen := 0
	await.Until(t, "the fragment is full", func() bool {
		c := f.Columns()
		from, to := f.Span()
		for ; seen < len(c.IDs); seen++ {
			if r := c.Row(seen); r != row(seen) || r.Time < from || r.Time > to {
				t.Fatalf("row %d is %v in a span from %d to %d", seen, r, from, to)
			}
		}
		return seen == capacity
	})
}
