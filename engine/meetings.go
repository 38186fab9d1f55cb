package engine

import (
	"fmt"
	"iter"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// A Meeting is a pair, and when and where the two first were at their least distance.
type Meeting struct {
	Pair
	Time           geo.Time
	PointA, PointB geo.Point
}

// An interpolatedSource is a source with steps.
type interpolatedSource interface {
	source
	// pieces yields the matching pieces, each object's together and in order.
	pieces(q *execution, yield func(step.Piece) bool) error
}

func (s interpolatedDuring) pieces(q *execution, yield func(step.Piece) bool) error {
	return streamPieces(q, s, appendPieces, yield)
}

// pieces has each object stand at the view's time, however old its report is.
func (s interpolatedAt) pieces(q *execution, yield func(step.Piece) bool) error {
	return s.read(q, q.filter, func(rows []fixed.Row) {
		for _, r := range rows {
			if r.Time = min(q.to, geo.MaxTime); !yield(step.Point(&r)) {
				return
			}
		}
	})
}

func allPieces(q *execution, s interpolatedSource) (all []step.Piece, err error) {
	err = s.pieces(q, func(p step.Piece) bool {
		all = append(all, p)
		return true
	})
	return all, err
}

// needSteps returns the view's source, and fails the view unless that is interpolated.
func (v *View) needSteps(name string) interpolatedSource {
	s, ok := v.source.(interpolatedSource)
	if !ok {
		v.fail(invalid(fmt.Errorf("%s reads steps; start from Engine.During or At, and Interpolated", name)))
	}
	return s
}

// Meetings is [View.Pairs] with the time and the places of each pair's least distance. The
// view must be [View.Interpolated]. Two objects are near if both match, and are so close, at
// the same instant.
func (v View) Meetings(distance float64) iter.Seq2[Meeting, error] {
	s := v.needSteps("Meetings")
	if !(distance >= 0) {
		v.fail(invalid(fmt.Errorf("the distance of a pair is %v; it must be 0 or more", distance)))
	}
	return stream(v, func(q *execution, yield func(Meeting) bool) error {
		pieces, err := allPieces(q, s)
		if err != nil {
			return err
		}
		job := join.Job{Space: q.engine.space, Distance: distance, Order: q.engine.order, Workers: q.engine.options.Workers, Check: q.Err}
		return yieldMeetings(job.Meetings(pieces), yield)
	})
}

func yieldMeetings(meetings iter.Seq2[join.Meeting, error], yield func(Meeting) bool) error {
	for m, err := range meetings {
		if err != nil || !yield(Meeting{Pair(m.Pair), m.Time, m.PointA, m.PointB}) {
			return err
		}
	}
	return nil
}

func (s interpolatedDuring) pairs(q *execution, job join.Job) (join.Pairs, error) {
	pieces, err := allPieces(q, s)
	return func(yield func(join.Pair, error) bool) {
		job.Meetings(pieces)(func(m join.Meeting, err error) bool { return yield(m.Pair, err) })
	}, err
}

func (s interpolatedAt) pairs(q *execution, job join.Job) (join.Pairs, error) {
	var places []join.Place
	err := s.read(q, q.filter, func(rows []fixed.Row) {
		for i := range rows {
			places = append(places, placeOf(&rows[i]))
		}
	})
	return job.Places(places), err
}

// pieces yields the view's matching pieces, some thousands at a time.
func (v View) pieces() iter.Seq2[[]step.Piece, error] {
	const atOnce = 4096
	s := v.needSteps("a join of steps")
	return stream(v, func(q *execution, yield func([]step.Piece) bool) error {
		var batch []step.Piece
		more := true
		err := s.pieces(q, func(p step.Piece) bool {
			if batch = append(batch, p); len(batch) == atOnce {
				more, batch = yield(batch), batch[:0]
			}
			return more
		})
		if err == nil && len(batch) > 0 {
			yield(batch)
		}
		return err
	})
}
