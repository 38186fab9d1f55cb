package grid

import (
	"cmp"
	"errors"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestNearestStopsInItsLastSort(t *testing.T) {
	const objects = 8 * query.PollEvery
	c := NewCore(Config{Space: fixed.Earth, Shards: 1})
	defer c.Close()
	rows, ids := make([]fixed.Row, objects), make([]geo.ID, objects)
	for i := range rows {
		ids[i] = geo.FirstNamedID + geo.ID(i)
		rows[i] = fixed.Row{ID: ids[i], Pos: fixed.At(1, 1)}
	}
	apply(t, c, rows...)

	// All tie on distance, so the sort compares their names, and the first comparison stops the query.
	compared, names := 0, seeded.Rand(1, 1).Perm(objects)
	byName := func(a, b geo.ID) int {
		compared++
		return cmp.Compare(names[a-geo.FirstNamedID], names[b-geo.FirstNamedID])
	}
	f := &query.Filter{IDs: ids, Asker: query.StopFunc(func() bool { return compared > 0 })}
	near, err := c.Nearest(nil, geo.Point{}, objects, f, geo.MinTime, byName)
	if len(near) > 0 || !errors.Is(err, query.ErrStopped) || compared > query.PollEvery {
		t.Errorf("got %d neighbours and %v after %d comparisons", len(near), err, compared)
	}
}

func TestPooledQueriesLetGoOfAFarLargerOnesBuffers(t *testing.T) {
	const large = 1 << 20
	s := &search{scan: &scan{ids: make([]geo.ID, 1, large), positions: make([]fixed.Pos, 1, large), inTransit: make([]geo.ID, large)}}
	s.found, s.keys = make([]candidate, 1, large), make([]uint64, 1, large)
	s.scan.trimBuffers()
	s.topK.trimBuffers()
	if kept := cap(s.ids) + cap(s.scan.positions) + cap(s.found) + cap(s.keys); kept > 0 || cap(s.inTransit) != large {
		t.Errorf("%d unused elements are kept, and %d of those in use", kept, cap(s.inTransit))
	}
}
