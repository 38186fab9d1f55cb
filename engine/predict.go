package engine

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/predict"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// longestPrediction bounds the interval of PredictDuring.
const longestPrediction = 24 * time.Hour

// Predict returns the view in which each object is at its newest report, moved on,
// or back, to t at its velocity.
//
// That is the report's speed and heading if it has both, and none if its speed is 0.
// Otherwise it is derived from the object's two newest reports of different times,
// and with only one the object stands still. Motion is straight in the coordinates:
// on Earth longitude wraps and an object that reaches a pole stays there, and on a
// plane it carries on beyond the bounds.
//
// The first prediction builds an index, which updates then keep up for as long as
// predictions go on.
func (e *Engine) Predict(t geo.Time) View { return e.PredictDuring(t, t) }

// PredictDuring returns the view in which an object is at each point of the path that
// [Engine.Predict] gives it from one time to another, at most 24 hours later.
func (e *Engine) PredictDuring(from, to geo.Time) View {
	v := View{engine: e, source: prediction{}, from: from, to: to}
	v.fail(cmp.Or(invalid(fixed.CheckTime(from)), invalid(fixed.CheckTime(to)), checkInterval(from, to)))
	if to > from.Add(longestPrediction) {
		v.fail(invalid(fmt.Errorf("the predicted interval from %v to %v is longer than 24 hours", from, to)))
	}
	return v
}

// prediction is the source of Predict and PredictDuring: the grid's predictive index.
type prediction struct{}

func (prediction) of(q *execution) *predict.Query {
	q.listFewMatches()
	return &predict.Query{
		Grid: q.engine.grid, Space: q.engine.space, From: q.from, To: q.to,
		Shape: q.area, Filter: &q.filter, Since: q.since, Workers: q.engine.options.Workers,
	}
}

func (s prediction) ids(q *execution, dst []geo.ID) ([]geo.ID, error) { return s.of(q).IDs(dst) }

func (s prediction) count(q *execution) (int, error) { return s.of(q).Count() }

func (s prediction) reports(q *execution, yield func([]geo.Report) bool) error {
	reports, err := s.of(q).Reports()
	if err == nil {
		yield(reports)
	}
	return err
}

func (s prediction) nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error) {
	return s.of(q).Nearest(dst, p, k, q.engine.order)
}

// states returns what the present objects among some ascending IDs are predicted from.
func (e *Engine) states(ids []geo.ID) ([]fixed.State, error) {
	states, err := e.grid.States(nil, &query.Filter{IDs: ids}, geo.MinTime)
	if err != nil {
		return nil, cmp.Or(e.errIfClosed(), public(err))
	}
	return states, nil
}
