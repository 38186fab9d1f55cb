package grid

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

func TestReviewsDuringCloseLoseNoLayout(t *testing.T) {
	c := NewCore(Config{Space: fixed.Earth, Shards: 1, AlwaysRebuild: true})
	defer c.Close()
	apply(t, c, fixed.Row{ID: 1, Pos: fixed.At(1, 1)})
	must(t, c.WaitIdle())
	inUse := c.present.newest()
	must(t, c.read(&query.Filter{}, func(s *scan) {
		c.closed.Store(true)
		c.reviewPresent()
		c.reviewPresent()
		if found := s.candidates(); len(found) != 1 {
			t.Errorf("a query that began before Close found %d objects, not 1", len(found))
		}
	}))
	if !slices.Contains(*c.present.owned.Load(), inUse) {
		t.Error("Close would not free the layout that is in use")
	}
}
