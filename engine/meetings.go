package engine

import (
	"fmt"
	"iter"
	"slices"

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

func allPieces(q *execution, s interpolatedSource) (_ []step.Piece, err error) {
	// Blocks are copied once, where a growing slice would touch five times its final memory.
	const firstBlock, largestBlock = 64, 1 << 14
	blocks := [][]step.Piece{make([]step.Piece, 0, firstBlock)}
	err = s.pieces(q, func(p step.Piece) bool {
		if last := blocks[len(blocks)-1]; len(last) == cap(last) {
			blocks = append(blocks, make([]step.Piece, 0, min(2*len(last), largestBlock)))
		}
		blocks[len(blocks)-1] = append(blocks[len(blocks)-1], p)
		return true
	})
	return slices.Concat(blocks...), err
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
	v.needSteps("Meetings")
	v.fail(checkPairDistance(distance))
	return stream(v, func(q *execution, yield func(Meeting) bool) error { return v.meet(q, v.job(q, distance), yield) })
}

// MeetingsWith is to [View.Meetings] as [View.PairsWith] is to Pairs.
func (v View) MeetingsWith(other View, distance float64) iter.Seq2[Meeting, error] {
	v.needSteps("MeetingsWith")
	return streamWith(v, other, distance, v.meet)
}

// meet yields the meetings within one side, or between two.
func (v *View) meet(q *execution, job join.Job, yield func(Meeting) bool) error {
	meetings, err := meetingsOf(q, v.source.(interpolatedSource), job)
	if err != nil {
		return err
	}
	for m, err := range meetings {
		if err != nil || !yield(Meeting{Pair(m.Pair), m.Time, m.PointA, m.PointB}) {
			return err
		}
	}
	return nil
}

// meetingsOf reads what matches, and returns the join of that.
func meetingsOf(q *execution, s interpolatedSource, job join.Job) (iter.Seq2[join.Meeting, error], error) {
	pieces, err := allPieces(q, s)
	if err != nil || q.second == nil {
		return job.Meetings(pieces), err
	}
	others, err := allPieces(q.second, s)
	return job.MeetingsWith(pieces, others, q.engine == q.second.engine), err
}

func (s interpolatedDuring) pairs(q *execution, job join.Job) (join.Pairs, error) {
	meetings, err := meetingsOf(q, s, job)
	return func(yield func(join.Pair, error) bool) {
		meetings(func(m join.Meeting, err error) bool { return yield(m.Pair, err) })
	}, err
}

func (s interpolatedAt) pairs(q *execution, job join.Job) (join.Pairs, error) {
	places, err := readSides(q, &job, func(q *execution, dst []join.Place) ([]join.Place, error) {
		err := s.read(q, q.filter, func(rows []fixed.Row) {
			for i := range rows {
				dst = append(dst, placeOf(&rows[i]))
			}
		})
		return dst, err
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
