package engine

import (
	"cmp"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Position is an object and where it is in a view.
type Position struct {
	ID    geo.ID
	Point geo.Point
}

// Positions appends each matching object to dst with its point, once, in no promised
// order. On an interval that is its first matching point. After an error it returns dst
// as it was.
//
// On Now it is several times as quick as [View.Reports], which also reads each object's
// time and velocity.
func (v View) Positions(dst []Position) ([]Position, error) {
	q, err := v.begin()
	if err != nil {
		return dst, err
	}
	positions, err := v.source.positions(q, dst)
	if err = v.end(q, err); err != nil {
		return dst, err
	}
	return positions, nil
}

func (present) positions(q *execution, dst []Position) ([]Position, error) {
	q.listMatches(0)
	err := q.engine.grid.Positions(&q.filter, q.since, func(ids []geo.ID, at []fixed.Pos) {
		dst = simd.AppendPoints(dst, ids, at, q.engine.space)
	})
	return dst, err
}

func (s instant) positions(q *execution, dst []Position) ([]Position, error) {
	return firstPositions(s, q, dst)
}

func (s during) positions(q *execution, dst []Position) ([]Position, error) {
	return firstPositions(s, q, dst)
}

func (s prediction) positions(q *execution, dst []Position) ([]Position, error) {
	return firstPositions(s, q, dst)
}

// firstPositions appends the point of each object's first report in a source.
func firstPositions(s source, q *execution, dst []Position) ([]Position, error) {
	start := len(dst)
	err := s.reports(q, func(reports []geo.Report) bool {
		for i := range reports {
			if r := &reports[i]; len(dst) == start || dst[len(dst)-1].ID != r.ID {
				dst = append(dst, Position{r.ID, r.Point})
			}
		}
		return q.Err() == nil
	})
	return dst, cmp.Or(err, q.Err())
}
