package predict

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/feature/sched"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
)

// A Query selects among the predicted paths of a grid's objects from one time to another,
// which may be the same.
type Query struct {
	Grid     *grid.Core
	Space    *fixed.Space
	From, To geo.Time
	// Shape is nil for everywhere. It is the Filter's Area too.
	Shape  shape.Shape
	Filter *query.Filter
	// Since leaves out the objects whose newest report is before it.
	Since   geo.Time
	Workers int
}

// testCost is what the exact test of a candidate costs, in rows read.
const testCost = 4

// Pooled buffers keep the memory of one query for the next.
var (
	stateBuffers    query.Buffers[fixed.State]
	approachBuffers query.Buffers[approach]
	idBuffers       query.Buffers[geo.ID]
)

// Sweep returns the exact test of the query.
func (q *Query) Sweep() motion.Sweep {
	return motion.Sweep{Space: q.Space, From: q.From, To: q.To, Shape: q.Shape}
}

// window returns the window of a shape, which is nil for everywhere.
func (q *Query) window(s shape.Shape) motion.Window {
	w := motion.Window{From: q.From, To: q.To, West: math.Inf(-1), South: math.Inf(-1), East: math.Inf(1), North: math.Inf(1)}
	if s != nil {
		w.West, w.South, w.East, w.North = s.Extent()
	}
	return w
}

// A test appends what a candidate adds to an answer.
type test[T any] func(dst []T, sweep *motion.Sweep, candidate *fixed.State) []T

// refine is filter and refine: the grid's forecast gives the candidates for a window,
// and test decides each, on all workers if there are many. If sure is not nil, matches
// that need no test may go there.
func refine[T any](dst []T, q *Query, w motion.Window, sure *[]geo.ID, test test[T]) (_ []T, err error) {
	buffer := stateBuffers.Get()
	defer stateBuffers.Put(buffer)
	if *buffer, err = q.Grid.Forecast(*buffer, sure, w, q.Filter, q.Since); err != nil {
		return dst, err
	}
	const fewCandidates = 8192
	switch states := *buffer; {
	case len(states) == 0:
		return dst, nil
	case len(states) < fewCandidates || q.Workers < 2:
		return test.each(dst, q, states)
	default:
		return test.inParallel(dst, *q, states)
	}
}

func (t test[T]) each(dst []T, q *Query, candidates []fixed.State) ([]T, error) {
	sweep := q.Sweep()
	for i := range candidates {
		if q.Filter.Stopped() {
			return dst, query.ErrStopped
		}
		dst = t(dst, &sweep, &candidates[i])
	}
	return dst, nil
}

// inParallel takes a copy of the query, so that the caller's can stay on its stack.
func (t test[T]) inParallel(dst []T, q Query, candidates []fixed.State) ([]T, error) {
	parts := make([][]T, q.Workers)
	err := sched.Run(q.Workers, sched.Cut(len(candidates), q.Workers, func(int) int { return testCost }), func(worker int, task sched.Task) (err error) {
		parts[worker], err = t.each(slices.Grow(parts[worker], task.End-task.First), &q, candidates[task.First:task.End])
		return err
	})
	for _, part := range parts {
		dst = append(dst, part...)
	}
	return dst, err
}

// IDs appends each object whose path meets the shape.
func (q *Query) IDs(dst []geo.ID) ([]geo.ID, error) {
	if q.Shape == nil {
		return q.Grid.IDs(dst, q.Filter, q.Since)
	}
	all := dst
	tested, err := refine(nil, q, q.window(q.Shape), &all, func(dst []geo.ID, sweep *motion.Sweep, c *fixed.State) []geo.ID {
		if _, _, meets := sweep.First(motion.Of(sweep.Space, *c)); meets {
			dst = append(dst, c.Row.ID)
		}
		return dst
	})
	if err != nil {
		return dst, err
	}
	return append(all, tested...), nil
}

// Count returns how many objects IDs would append.
func (q *Query) Count() (_ int, err error) {
	if q.Shape == nil {
		return q.Grid.Count(q.Filter, q.Since)
	}
	ids := idBuffers.Get()
	defer idBuffers.Put(ids)
	*ids, err = q.IDs(*ids)
	return len(*ids), err
}

// Reports returns the first matching point of each path, with the velocity that
// its object reported.
func (q *Query) Reports() ([]geo.Report, error) {
	return refine(nil, q, q.window(q.Shape), nil, func(dst []geo.Report, sweep *motion.Sweep, c *fixed.State) []geo.Report {
		if t, at, meets := sweep.First(motion.Of(q.Space, *c)); meets {
			dst = append(dst, geo.Report{ID: c.Row.ID, Time: t, Point: at.Point(q.Space), Velocity: c.Row.Vel.Velocity()})
		}
		return dst
	})
}

// Movers returns the paths that meet the shape.
func (q *Query) Movers() ([]join.Mover, error) {
	return refine(nil, q, q.window(q.Shape), nil, func(dst []join.Mover, sweep *motion.Sweep, c *fixed.State) []join.Mover {
		path := motion.Of(q.Space, *c)
		if _, _, meets := sweep.First(path); meets {
			dst = append(dst, join.Mover{ID: c.Row.ID, Path: path})
		}
		return dst
	})
}
