package engine

import (
	"cmp"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// interpolatedAt is the source of At with steps of at most gap.
type interpolatedAt struct{ gap geo.Time }

// read calls use with the rows that match a filter, which it must not keep.
func (s interpolatedAt) read(q *execution, filter query.Filter, use func([]fixed.Row)) (err error) {
	rows, where := instantRows.Get(), filter.Where
	defer instantRows.Put(rows)
	filter.Where = nil
	if *rows, err = q.engine.history.StepAt(*rows, q.since, q.to, s.gap, &filter); err != nil {
		return err
	}
	if where == nil {
		use(*rows)
		return nil
	}
	kept, poll := (*rows)[:0], query.Poller{Check: q.Err}
	for _, r := range *rows {
		if holds, err := q.holdsAt(&r); err != nil || !poll.Spend(16) {
			return cmp.Or(err, poll.Err)
		} else if holds && !r.IsTombstone() && r.Time >= q.since && filter.Holds(r.Pos) {
			kept = append(kept, r)
		}
	}
	use(kept)
	return nil
}

// holdsAt reports whether the query's condition is true of a row at the query's instant.
// A row from before that is on no step, and may be replaced by a newer one.
func (q *execution) holdsAt(r *fixed.Row) (bool, error) {
	if r.Time < q.to {
		return q.filter.Where.Settle(r, q.to)
	}
	return holdsThen(q.filter.Where, r.ID, r.Time, r.Vel)
}

// holdsThen reports whether a condition is true of an object at t, given its velocity.
func holdsThen(where query.Condition, id geo.ID, t geo.Time, vel fixed.Vel) (bool, error) {
	values, err := where.Timeline(id, t, t)
	if err != nil {
		return false, err
	}
	defer values.Release()
	return values.Holds(t, vel), nil
}

func (s interpolatedAt) ids(q *execution, dst []geo.ID) ([]geo.ID, error) {
	err := s.read(q, q.filter, func(rows []fixed.Row) {
		for i := range rows {
			dst = append(dst, rows[i].ID)
		}
	})
	return dst, err
}

func (s interpolatedAt) count(q *execution) (n int, err error) {
	err = s.read(q, q.filter, func(rows []fixed.Row) { n = len(rows) })
	return n, err
}

func (s interpolatedAt) positions(q *execution, dst []Position) ([]Position, error) {
	return firstPositions(s, q, dst)
}

func (s interpolatedAt) reports(q *execution, yield func([]geo.Report) bool) error {
	return s.read(q, q.filter, func(rows []fixed.Row) { q.yieldRows(rows, yield) })
}

func (s interpolatedAt) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	return withoutTimes(dst)(s.nearestTimed(q, p, k))
}

func (s interpolatedAt) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	space := q.engine.space
	ruler := space.Ruler(p)
	return q.widenUntilFound(p, k, s.gap, func(circle shape.Shape, radius float64, best *knn.TopK) error {
		filter, poll := q.filter, query.Poller{Check: q.Err}
		if circle != nil {
			filter.Area = shape.Intersect(q.area, circle)
		}
		err := s.read(q, filter, func(rows []fixed.Row) {
			for i := 0; i < len(rows) && poll.Spend(1); i++ {
				if r, distance := &rows[i], ruler.To(rows[i].Pos); distance <= min(radius, best.Bound()) {
					best.Offer(knn.Timed{Neighbor: knn.Neighbor{ID: r.ID, Point: space.Point(r.Pos), Distance: distance}, Time: r.Time})
				}
			}
		})
		return cmp.Or(err, poll.Err)
	})
}
