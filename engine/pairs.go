package engine

import (
	"fmt"
	"iter"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

const defaultGap = time.Minute

// A Pair is two objects, the lesser by [Engine.Compare] first, and the least distance
// between them: in metres, or in the plane's unit.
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
// on PredictDuring their places at each instant at which both match. An error comes last.
//
// It copies the matching positions and then searches them on all cores, a few thousand
// pairs ahead of the loop at most. The loop's body may be slow and may call the engine.
func (v View) Pairs(distance float64) iter.Seq2[Pair, error] {
	if !(distance >= 0) {
		v.fail(invalid(fmt.Errorf("the distance of a pair is %v; it must be 0 or more", distance)))
	}
	if !v.gapped {
		v.gap = defaultGap
	}
	return stream(v, func(q *execution, yield func(Pair) bool) error {
		job := join.Job{
			Space: q.engine.space, Distance: distance, Gap: geo.Time(v.gap.Milliseconds()),
			Order: q.engine.order, Workers: q.engine.options.Workers, Check: q.Err,
		}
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
	})
}

func placeOf(row *fixed.Row) join.Place { return join.Place{ID: row.ID, At: shape.XYOf(row.Pos)} }

func (present) pairs(q *execution, job join.Job) (join.Pairs, error) {
	states, err := q.engine.grid.States(nil, &q.filter, q.since)
	places := make([]join.Place, len(states))
	for i := range states {
		places[i] = placeOf(&states[i].Row)
	}
	return job.Places(places), err
}

func (instant) pairs(q *execution, job join.Job) (join.Pairs, error) {
	rows, err := q.engine.history.At(nil, q.since, q.to, &q.filter)
	places := make([]join.Place, len(rows))
	for i := range rows {
		places[i] = placeOf(&rows[i])
	}
	return job.Places(places), err
}

func (during) pairs(q *execution, job join.Job) (join.Pairs, error) {
	var all []fixed.Row
	for rows, err := range q.engine.history.Rows(q.from, q.to, &q.filter) {
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	return job.Tracks(all), nil
}

func (s prediction) pairs(q *execution, job join.Job) (join.Pairs, error) {
	asked := s.of(q)
	movers, err := asked.Movers()
	return job.Paths(movers, asked.Sweep()), err
}
