package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

const defaultGap = time.Minute

// A Pair is two objects and the least distance between them: in metres, or in the plane's
// unit. From [View.Pairs], the lesser by [Engine.Compare] comes first.
type Pair struct {
	A, B     geo.ID
	Distance float64
}

// Gap has Pairs on During compare only reports that are at most d apart in time.
// Without it they may be a minute apart. Other views and queries ignore it.
func (v View) Gap(d time.Duration) View {
	v.fail(checkDuration("Gap", d))
	if !v.gapped || d < v.gap {
		v.gap, v.gapped = d, true
	}
	return v
}

// Pairs yields each pair of matching objects that come at most that close, once and in
// no promised order. On During it compares their matching reports, see [View.Gap], and
// on PredictDuring or an interpolated During their places at each instant at which both
// match. An error comes last.
//
// It copies the matching positions and then searches them on all cores, a few thousand
// pairs ahead of the loop at most. The loop's body may be slow and may call the engine.
func (v View) Pairs(distance float64) iter.Seq2[Pair, error] {
	v.fail(checkPairDistance(distance))
	return stream(v, func(q *execution, yield func(Pair) bool) error { return v.join(q, v.job(q, distance), yield) })
}

// PairsWith is [View.Pairs] for pairs of an object of this view, A, and one of another, B.
// The views must be of the same time and space, and may be of different collections. The
// lesser Gap and both contexts apply.
//
// Within one collection no object is paired with itself, and a pair that matches both ways
// round comes once, lesser first. So v.PairsWith(v, d) is v.Pairs(d).
func (v View) PairsWith(other View, distance float64) iter.Seq2[Pair, error] {
	return streamWith(v, other, distance, v.join)
}

// streamWith returns the iterator over what a join of two views yields.
func streamWith[T any](v, other View, distance float64, produce func(*execution, join.Job, func(T) bool) error) iter.Seq2[T, error] {
	v.fail(cmp.Or(checkPairDistance(distance), v.checkJoinable(&other)))
	if other.gapped {
		v = v.Gap(other.gap)
	}
	return stream(v, func(q *execution, yield func(T) bool) error {
		second, err := other.begin()
		if err != nil {
			return err
		}
		q.second = second
		job := v.job(q, distance)
		job.Check = func() error { return cmp.Or(q.Err(), second.Err()) }
		err = produce(q, job, func(item T) bool { return second.Err() == nil && yield(item) })
		_ = other.end(second, nil)
		return cmp.Or(other.check(), err)
	})
}

func checkPairDistance(distance float64) error {
	if !(distance >= 0) {
		return invalid(fmt.Errorf("the distance of a pair is %v; it must be 0 or more", distance))
	}
	return nil
}

func (v *View) checkJoinable(other *View) error {
	switch {
	case v.engine == nil || other.engine == nil:
		return errNoEngine
	case v.source != other.source || v.from != other.from || v.to != other.to:
		return invalid(errors.New("PairsWith joins two views of the same time; start both from the same of Now, At, During, Predict and PredictDuring, with the same times and the same Interpolated"))
	case v.engine.Space() != other.engine.Space():
		return invalid(fmt.Errorf("PairsWith joins two views of one space, not of %v and %v", v.engine.Space(), other.engine.Space()))
	}
	return nil
}

func (v *View) job(q *execution, distance float64) join.Job {
	gap := defaultGap
	if v.gapped {
		gap = v.gap
	}
	return join.Job{
		Space: q.engine.space, Distance: distance, Gap: geo.Time(gap.Milliseconds()),
		Order: q.engine.order, Workers: q.engine.options.Workers, Check: q.Err,
	}
}

// join yields the pairs within one side, or between two.
func (v *View) join(q *execution, job join.Job, yield func(Pair) bool) error {
	pairs, err := v.source.pairs(q, job)
	if err != nil {
		return err
	}
	for pair, err := range pairs {
		if err != nil || !yield(Pair(pair)) {
			return err
		}
	}
	return nil
}

// readSides returns what read appends for each side, and tells the job where the second starts.
func readSides[T any](q *execution, job *join.Job, read func(*execution, []T) ([]T, error)) ([]T, error) {
	items, err := read(q, nil)
	if err != nil || q.second == nil {
		return items, err
	}
	job.Sides = &join.Sides{Split: len(items), Same: q.engine == q.second.engine}
	return read(q.second, items)
}

func placeOf(row *fixed.Row) join.Place { return join.Place{ID: row.ID, At: shape.XYOf(row.Pos)} }

func (present) pairs(q *execution, job join.Job) (join.Pairs, error) {
	places, err := readSides(q, &job, func(q *execution, dst []join.Place) ([]join.Place, error) {
		states, err := q.engine.grid.States(nil, &q.filter, q.since)
		dst = slices.Grow(dst, len(states))
		for i := range states {
			dst = append(dst, placeOf(&states[i].Row))
		}
		return dst, err
	})
	return job.Places(places), err
}

func (instant) pairs(q *execution, job join.Job) (join.Pairs, error) {
	places, err := readSides(q, &job, func(q *execution, dst []join.Place) ([]join.Place, error) {
		rows, err := q.engine.history.At(nil, q.since, q.to, &q.filter)
		dst = slices.Grow(dst, len(rows))
		for i := range rows {
			dst = append(dst, placeOf(&rows[i]))
		}
		return dst, err
	})
	return job.Places(places), err
}

func (during) pairs(q *execution, job join.Job) (join.Pairs, error) {
	all, err := readSides(q, &job, func(q *execution, dst []fixed.Row) ([]fixed.Row, error) {
		for rows, err := range q.engine.history.Rows(q.from, q.to, &q.filter) {
			if err != nil {
				return nil, err
			}
			dst = append(dst, rows...)
		}
		return dst, nil
	})
	return job.Tracks(all), err
}

func (s prediction) pairs(q *execution, job join.Job) (join.Pairs, error) {
	movers, err := readSides(q, &job, func(q *execution, dst []join.Mover) ([]join.Mover, error) {
		movers, err := s.of(q).Movers()
		if dst == nil {
			return movers, err
		}
		return append(dst, movers...), err
	})
	return job.PathsIn(movers, s.of(q).Sweep(), cmp.Or(q.second, q).area), err
}
