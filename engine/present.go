package engine

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Now returns the view in which each object is at its newest report. Its IDs, Count,
// Positions and Nearest, filtered by place alone, never wait for a writer.
func (e *Engine) Now() View { return View{engine: e, source: present{}} }

// present is the source of Now: the grid.
type present struct{}

func (present) ids(q *execution, dst []geo.ID) ([]geo.ID, error) {
	q.listMatches(0)
	return q.engine.grid.IDs(dst, &q.filter, q.since)
}

func (present) count(q *execution) (int, error) {
	q.listMatches(0)
	return q.engine.grid.Count(&q.filter, q.since)
}

func (present) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	q.listMatches(k)
	return q.engine.grid.Nearest(dst, p, k, &q.filter, q.since, q.engine.order)
}

// The buffers of Reports on Now.
var (
	presentIDs  query.Buffers[geo.ID]
	presentRows query.Buffers[fixed.Row]
)

// reports lists the objects first and reads their records a few at a time, each time
// against the whole filter, so that a large answer takes eight bytes an object.
func (present) reports(q *execution, yield func([]geo.Report) bool) (err error) {
	const atOnce = 1024
	q.listMatches(0)
	filter, ids := &q.filter, q.filter.IDs
	if ids == nil {
		listed, keep, where := presentIDs.Get(), filter.Keep, filter.Where
		defer presentIDs.Put(listed)
		filter.Keep, filter.Where = nil, nil
		if *listed, err = q.engine.grid.IDs(*listed, filter, geo.MinTime); err != nil {
			return err
		}
		ids, filter.Keep, filter.Where = *listed, keep, where
	}
	rows := presentRows.Get()
	defer presentRows.Put(rows)
	for filter.IDs = range slices.Chunk(ids, atOnce) {
		if *rows, err = q.engine.grid.Rows((*rows)[:0], filter, q.since); err != nil || !q.yieldRows(*rows, yield) {
			return err
		}
	}
	return nil
}
