package engine

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// During returns the view in which an object is at each of its reports from one time
// to another, both included. Nothing is interpolated.
func (e *Engine) During(from, to geo.Time) View {
	v := e.pastView(during{}, from, to)
	v.fail(checkInterval(from, to))
	return v
}

// At returns the view in which each object is at its newest report not after t,
// unless it had been removed by then. With [View.MaxAge] its cost does not depend
// on the length of history.
func (e *Engine) At(t geo.Time) View { return e.pastView(instant{}, t, t) }

func (e *Engine) pastView(s source, from, to geo.Time) View {
	v := View{engine: e, source: s, from: from, to: to}
	if e.history == nil {
		v.err = ErrNoHistory
	}
	return v
}

// during is the source of During.
type during struct{}

func (during) ids(q *execution, dst []geo.ID) ([]geo.ID, error) {
	return q.engine.history.IDs(dst, q.from, q.to, &q.filter)
}

func (during) count(q *execution) (int, error) {
	return q.engine.history.Count(q.from, q.to, &q.filter)
}

func (during) reports(q *execution, yield func([]geo.Report) bool) error {
	for rows, err := range q.engine.history.Rows(q.from, q.to, &q.filter) {
		if err != nil || !q.yieldRows(rows, yield) {
			return err
		}
	}
	return nil
}

func (during) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	best, ruler := knn.NewTopK(k, q.engine.order), q.engine.space.Ruler(p)
	if err := q.engine.history.Nearest(q.from, q.to, &q.filter, &ruler, best); err != nil {
		return dst, err
	}
	return best.AppendUnlessStopped(dst, &q.filter)
}

// instant is the source of At.
type instant struct{}

// instantRows pools the row buffers of queries on At.
var instantRows query.Buffers[fixed.Row]

// read calls use with the matching rows, which it must not keep.
func (instant) read(q *execution, use func([]fixed.Row)) (err error) {
	rows := instantRows.Get()
	defer instantRows.Put(rows)
	if *rows, err = q.engine.history.At((*rows)[:0], q.since, q.to, &q.filter); err == nil {
		use(*rows)
	}
	return err
}

func (s instant) ids(q *execution, dst []geo.ID) ([]geo.ID, error) {
	err := s.read(q, func(rows []fixed.Row) {
		for i := range rows {
			dst = append(dst, rows[i].ID)
		}
	})
	return dst, err
}

func (s instant) count(q *execution) (n int, err error) {
	err = s.read(q, func(rows []fixed.Row) { n = len(rows) })
	return n, err
}

func (s instant) reports(q *execution, yield func([]geo.Report) bool) error {
	return s.read(q, func(rows []fixed.Row) { q.yieldRows(rows, yield) })
}

func (instant) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	best, ruler := knn.NewTopK(k, q.engine.order), q.engine.space.Ruler(p)
	if err := q.engine.history.NearestAt(q.since, q.to, &q.filter, &ruler, best); err != nil {
		return dst, err
	}
	return best.AppendUnlessStopped(dst, &q.filter)
}

// yieldRows reports whether yield took all of the rows.
func (q *execution) yieldRows(rows []fixed.Row, yield func([]geo.Report) bool) bool {
	for some := range slices.Chunk(rows, len(q.reports)) {
		if q.engine.space.UnpackAll(q.reports[:], some); !yield(q.reports[:len(some)]) {
			return false
		}
	}
	return true
}
