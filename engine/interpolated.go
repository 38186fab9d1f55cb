package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
)

// Interpolated joins an object's consecutive reports by steps, where their times differ by
// at most maxGap and no removal lies between. On a step the object moves at a constant rate
// in the coordinates, the short way round, and has the velocity of the step's first report.
//
// On At, an object is on its step if the time falls in one, with that time; otherwise it is
// as without. On During it is at each report and each point of a step within the interval,
// and [View.Reports] also yields the points at which it starts or stops matching. Now and
// the predictions ignore it. Of two gaps, the lesser holds.
//
// The first search by place reads the history within maxGap of its time once, to learn
// how long its steps are.
func (v View) Interpolated(maxGap time.Duration) View {
	v.fail(checkDuration("the gap of Interpolated", maxGap))
	gap := geo.Time(maxGap.Milliseconds())
	switch s := v.source.(type) {
	case instant:
		v.source = interpolatedAt{gap}
	case interpolatedAt:
		v.source = interpolatedAt{min(gap, s.gap)}
	case during:
		v.source = interpolatedDuring{gap}
	case interpolatedDuring:
		v.source = interpolatedDuring{min(gap, s.gap)}
	}
	return v
}

// isInterval reports whether v is of During.
func (v *View) isInterval() bool {
	switch v.source.(type) {
	case during, interpolatedDuring:
		return true
	}
	return false
}

// Resampled yields the matching positions at the multiples of every in Unix time, on steps
// or at reports. The view must be of [Engine.During] and [View.Interpolated]. Each object's
// positions come together and in order; the objects come in no promised order. An error
// comes last.
func (v View) Resampled(every time.Duration) iter.Seq2[geo.Report, error] {
	s, ok := v.source.(interpolatedDuring)
	if !ok {
		v.fail(invalid(errors.New("Resampled reads the steps of an interval; start from Engine.During and Interpolated")))
	}
	if every <= 0 || every%time.Millisecond != 0 {
		v.fail(invalid(fmt.Errorf("the period of Resampled is %v; it must be 1 or more whole milliseconds", every)))
	}
	return stream(v, func(q *execution, yield func(geo.Report) bool) error {
		var id geo.ID
		space, next, more := q.engine.space, geo.MinTime, true
		return streamPieces(q, s, appendPieces, func(p step.Piece) bool {
			if p.ID != id {
				id, next = p.ID, geo.MinTime
			}
			next, more = p.Resample(space, next, geo.Time(every.Milliseconds()), func(r fixed.Row) bool { return yield(space.Report(r)) })
			return more
		})
	})
}

func appendPieces(dst []step.Piece, _ int, pieces []step.Piece) []step.Piece {
	return append(dst, pieces...)
}

// interpolatedDuring is the source of During with steps of at most gap.
type interpolatedDuring struct{ gap geo.Time }

// A wayQuery is a query about ways, as history and as a step.Cutter take it.
type wayQuery struct {
	history.StepQuery
	filter query.Filter
	cutter step.Cutter
}

func (s interpolatedDuring) query(q *execution) *wayQuery {
	w := &wayQuery{filter: q.filter}
	w.filter.Where = nil
	w.cutter = step.Cutter{Space: q.engine.space, From: q.from, To: q.to, Gap: s.gap, Shape: q.area, Where: q.filter.Where}
	w.cutter.Poll.Check = q.Err
	w.StepQuery = history.StepQuery{From: q.from, To: q.to, Gap: s.gap, Filter: &w.filter, Meets: w.cutter.Meets}
	return w
}

// narrow has history search for the ways that enter an area. It does not cut them to that.
func (w *wayQuery) narrow(area query.Area) {
	w.filter.Area = area
	w.Meets = func(s step.Step) bool {
		var rects [2]fixed.Rect
		in := s.During(w.From, w.To)
		return in.From <= in.To && slices.ContainsFunc(s.AppendRects(rects[:0], w.cutter.Space, in), func(r fixed.Rect) bool {
			return area.Relate(r) != query.Outside
		})
	}
}

// streamPieces yields what read appends for each object's matching pieces, on all workers.
func streamPieces[T any](q *execution, s interpolatedDuring, read func(dst []T, worker int, pieces []step.Piece) []T, yield func(T) bool) error {
	return streamWays(q, s.query(q), false, read, yield)
}

var pieceBuffers query.Buffers[step.Piece]

// streamWays is streamPieces for a query that may be narrowed. Only if whole do the pieces tell
// where the ways start and end.
func streamWays[T any](q *execution, w *wayQuery, whole bool, read func(dst []T, worker int, pieces []step.Piece) []T, yield func(T) bool) error {
	ways, err := q.engine.history.Ways(&w.StepQuery, whole)
	if err != nil {
		return err
	}
	return streamParts(q, ways.Parts(), func(dst []T, worker, part int) ([]T, error) {
		cutter, pieces := w.cutter, pieceBuffers.Get()
		defer pieceBuffers.Put(pieces)
		err := ways.Read(part, func(track []fixed.Row) bool {
			if *pieces = cutter.Append((*pieces)[:0], track); len(*pieces) > 0 && cutter.Poll.Err == nil {
				dst = read(dst, worker, *pieces)
			}
			return cutter.Poll.Err == nil
		})
		return dst, cmp.Or(err, cutter.Poll.Err, q.Err())
	}, yield)
}

func (s interpolatedDuring) ids(q *execution, dst []geo.ID) ([]geo.ID, error) {
	if q.filter.Where == nil {
		return q.engine.history.StepIDs(dst, &s.query(q).StepQuery)
	}
	err := streamPieces(q, s, func(ids []geo.ID, _ int, pieces []step.Piece) []geo.ID { return append(ids, pieces[0].ID) },
		func(id geo.ID) bool {
			dst = append(dst, id)
			return true
		})
	return dst, err
}

func (s interpolatedDuring) count(q *execution) (n int, err error) {
	ids := presentIDs.Get()
	defer presentIDs.Put(ids)
	*ids, err = s.ids(q, *ids)
	return len(*ids), err
}

func (s interpolatedDuring) positions(q *execution, dst []Position) ([]Position, error) {
	space := q.engine.space
	err := streamPieces(q, s, func(first []Position, _ int, pieces []step.Piece) []Position {
		p := &pieces[0]
		return append(first, Position{p.ID, space.Point(p.PosAt(space, p.In.From))})
	}, func(p Position) bool {
		dst = append(dst, p)
		return true
	})
	return dst, err
}

func (s interpolatedDuring) reports(q *execution, yield func([]geo.Report) bool) error {
	return streamPieces(q, s, func(rows []fixed.Row, _ int, pieces []step.Piece) []fixed.Row {
		return step.AppendRows(rows, q.engine.space, pieces)
	}, func(r fixed.Row) bool {
		q.reports[0] = q.engine.space.Report(r)
		return yield(q.reports[:1])
	})
}

func (s interpolatedDuring) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	return withoutTimes(dst)(s.nearestTimed(q, p, k))
}

func (s interpolatedDuring) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	space := q.engine.space
	ruler, target := space.Ruler(p), shape.Locate(space, p)
	return q.widenUntilFound(p, k, s.gap, func(circle shape.Shape, radius float64, best *knn.TopK) error {
		w := s.query(q)
		if circle != nil {
			w.narrow(shape.Intersect(q.area, circle))
		}
		return streamWays(q, w, false, func(dst []knn.Timed, _ int, pieces []step.Piece) []knn.Timed {
			poll := query.Poller{Check: q.Err}
			if at, distance := step.Closest(space, pieces, &ruler, target, radius, &poll); distance <= radius {
				return append(dst, knn.Timed{Neighbor: knn.Neighbor{ID: pieces[0].ID, Point: space.Point(at.Pos), Distance: distance}, Time: at.Time})
			}
			return dst
		}, func(n knn.Timed) bool {
			best.Offer(n)
			return true
		})
	})
}

// withoutTimes returns a function that appends an answer of nearestTimed to dst.
func withoutTimes(dst []knn.Neighbor) func([]knn.Timed, error) ([]knn.Neighbor, error) {
	return func(timed []knn.Timed, err error) ([]knn.Neighbor, error) {
		for i := range timed {
			dst = append(dst, timed[i].Neighbor)
		}
		return dst, err
	}
}

// widenUntilFound finds the k nearest by range searches of growing radius. search offers
// best the objects within the radius, which are all in the circle unless that is nil. The
// first radius is that of the k nearest reports within gap of the view's time.
func (q *execution) widenUntilFound(p geo.Point, k int, gap geo.Time, search func(circle shape.Shape, radius float64, best *knn.TopK) error) ([]knn.Timed, error) {
	const (
		growth, mostRounds = 4, 8
		rounding           = 2 // steps
	)
	space, filter := q.engine.space, q.filter
	filter.Where = nil
	reports, ruler := knn.NewTopK(k, q.engine.order), space.Ruler(p)
	if err := q.engine.history.Nearest(q.from-gap, q.to+gap, &filter, &ruler, reports); err != nil {
		return nil, err
	}
	for round, radius := 0, max(reports.Bound(), 64*space.StepLength()); ; round, radius = round+1, radius*growth {
		circle, err := shape.Prepare(space, geo.Circle{Center: p, Radius: radius + rounding*space.StepLength()})
		if round == mostRounds || math.IsInf(radius, 1) || err != nil {
			circle, radius = nil, math.Inf(1)
		}
		best := knn.NewTopK(k, q.engine.order)
		if err := search(circle, radius, best); err != nil {
			return nil, err
		} else if best.Bound() <= radius {
			return best.Sorted(&q.filter)
		}
	}
}
