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
