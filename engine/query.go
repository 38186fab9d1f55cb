package engine

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A source answers the queries about one kind of time.
type source interface {
	ids(q *execution, dst []geo.ID) ([]geo.ID, error)
	count(q *execution) (int, error)
	positions(q *execution, dst []Position) ([]Position, error)
	// reports yields a few at a time, and returns nil as soon as yield returns false.
	reports(q *execution, yield func([]geo.Report) bool) error
	// nearest is given a k of at least 1.
	nearest(q *execution, dst []knn.Neighbor, p geo.Point, k int) ([]knn.Neighbor, error)
	// nearestTimed is nearest with each neighbour's time.
	nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error)
	// pairs reads what matches, for q.second too, and returns the join of that.
	pairs(q *execution, job join.Job) (join.Pairs, error)
}

// An execution is one running query: its view, translated into the indexes' terms.
// Executions are pooled, so that a query allocates none.
type execution struct {
	engine   *Engine
	from, to geo.Time // clamped
	since    geo.Time // an object whose report is older does not count
	area     shape.Shape
	filter   query.Filter
	where    values.Query    // the filter's, if the view has a condition
	ctx      context.Context // may be nil
	second   *execution      // the other side of PairsWith, or nil

	// Scratch space, kept for the next query.
	near    []knn.Neighbor
	listed  []geo.ID
	reports *[32]geo.Report
}

var executions = sync.Pool{New: func() any { return &execution{reports: new([32]geo.Report)} }}

// rareTag is the most objects of a tag for which looking each up costs no more than
// a typical search by place.
const rareTag = 512

// begin starts a query, which [View.end] must end.
func (v *View) begin() (*execution, error) {
	if err := v.check(); err != nil {
		return nil, err
	}
	q, _ := executions.Get().(*execution)
	q.engine, q.from, q.to, q.since = v.engine, clampTime(v.from), clampTime(v.to), geo.MinTime
	q.area, q.filter.IDs = v.area, v.ids
	q.ctx, q.filter.Asker = v.ctx, q
	if v.ctx != nil {
		q.filter.Done = v.ctx.Done()
	}
	if err := q.filterByPolygons(v.pending); err != nil {
		return nil, v.end(q, err)
	}
	if q.area != nil {
		q.filter.Area = q.area
	}
	if v.limited {
		t := v.from
		if _, ok := v.source.(present); ok {
			t = q.engine.now()
		}
		q.since = max(clampTime(t.Add(-v.maxAge)), geo.MinTime)
	}
	if len(v.tags) > 0 {
		q.filterByTags(v.tags)
	}
	if v.where.tree != nil {
		q.filterByCondition(v)
	}
	return q, nil
}

// Err returns [query.ErrStopped] once the engine has closed or the view's context has ended.
func (q *execution) Err() error {
	if q.engine.closed.Load() || q.ctx != nil && q.ctx.Err() != nil {
		return query.ErrStopped
	}
	return nil
}

// filterByPolygons cuts the area down to the polygons, indexing those that need it.
func (q *execution) filterByPolygons(list *pending) (err error) {
	for ; list != nil; list = list.next {
		area := list.Shape()
		if area == nil {
			if area, err = list.Prepare(q.stopped); err != nil {
				return err
			}
		}
		q.area = shape.Intersect(q.area, area)
	}
	return nil
}

// filterByTags checks each candidate's tags. If few objects have them all, it also takes
// the candidates from their postings, in place of a search by place.
func (q *execution) filterByTags(words []string) {
	index := q.engine.tags
	q.filter.Keep = func(id geo.ID) bool { return tags.HasAll(index.Of(id), words) }
	if q.filter.IDs != nil {
		return
	}
	limit := rareTag
	if q.area == nil {
		limit *= 4
	}
	if ids, few := index.Carrying(words, limit); few {
		q.filter.IDs = ids
	}
}

// end returns the execution to the pool, and translates its error for the caller.
func (v *View) end(q *execution, err error) error {
	const mostKept = 1 << 16
	near := q.near
	if cap(near) > mostKept {
		near = nil
	}
	if cap(q.listed) > mostKept {
		q.listed = nil
	}
	q.where.Reset(nil, nil)
	*q = execution{near: near, listed: q.listed, where: q.where, reports: q.reports}
	executions.Put(q)
	if err != nil && (errors.Is(err, query.ErrStopped) || v.engine.closed.Load()) {
		return v.check()
	}
	return public(err)
}

// IDs appends each matching object to dst, once, in no promised order. After an
// error it returns dst as it was.
func (v View) IDs(dst []geo.ID) ([]geo.ID, error) {
	q, err := v.begin()
	if err != nil {
		return dst, err
	}
	ids, err := v.source.ids(q, dst)
	if err = v.end(q, err); err != nil {
		return dst, err
	}
	return ids, nil
}

// Count returns how many objects match.
func (v View) Count() (int, error) {
	q, err := v.begin()
	if err != nil {
		return 0, err
	}
	n, err := v.source.count(q)
	if err = v.end(q, err); err != nil {
		return 0, err
	}
	return n, nil
}

// Reports yields a report of each matching object, the objects in no promised order.
// On During it yields all matching reports, each object's together and in order, and
// on PredictDuring the first matching point. An error comes last.
//
// The loop's body may be slow and may call the engine: it holds nothing up.
func (v View) Reports() iter.Seq2[geo.Report, error] {
	return func(yield func(geo.Report, error) bool) {
		iterate(&v, yield, func(l *loop[geo.Report]) error { return v.source.reports(l.execution, l.takeAll) })
	}
}

// stream returns the iterator over what produce yields.
func stream[T any](v View, produce func(q *execution, yield func(T) bool) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		iterate(&v, yield, func(l *loop[T]) error { return produce(l.execution, l.take) })
	}
}

// A loop is the caller's side of a running iterator. It takes no more once it has been
// left, the engine has closed or the view's context has ended.
type loop[T any] struct {
	*execution
	body   func(T, error) bool
	isLeft bool
}

func (l *loop[T]) take(item T) bool {
	if l.isLeft || l.Err() != nil {
		return false
	}
	l.isLeft = !l.body(item, nil)
	return !l.isLeft
}

func (l *loop[T]) takeAll(items []T) bool {
	for i := range items {
		if l.isLeft || l.Err() != nil {
			return false
		}
		l.isLeft = !l.body(items[i], nil)
	}
	return !l.isLeft
}

// iterate runs a query that feeds a loop, and gives that its error last.
func iterate[T any](v *View, body func(T, error) bool, produce func(*loop[T]) error) {
	q, err := v.begin()
	if err == nil {
		l := &loop[T]{execution: q, body: body}
		if err = v.end(q, produce(l)); l.isLeft {
			return
		}
		if err == nil {
			err = v.check()
		}
	}
	if err != nil {
		var none T
		body(none, err)
	}
}

// A Neighbor is an object, its position in a view, and that position's distance from
// a point: in metres, or in the plane's unit.
type Neighbor struct {
	ID       geo.ID
	Point    geo.Point
	Distance float64
}

// Nearest appends the k matching objects nearest to p, nearest first, ties by
// [Engine.Compare]. On an interval each counts by its closest approach. After an
// error it returns dst as it was.
func (v View) Nearest(dst []Neighbor, p geo.Point, k int) ([]Neighbor, error) {
	q, err := v.begin()
	if err != nil {
		return dst, err
	}
	if err = q.checkNearest(p, k); err == nil && k > 0 {
		if q.near, err = v.source.nearest(q, q.near[:0], p, k); err == nil {
			dst = slices.Grow(dst, len(q.near))
			for _, n := range q.near {
				dst = append(dst, Neighbor(n))
			}
		}
	}
	return dst, v.end(q, err)
}

func (q *execution) checkNearest(p geo.Point, k int) error {
	err := shape.CheckPoint(q.engine.space, p)
	if err == nil && k < 0 {
		err = fmt.Errorf("k is %d; it must not be negative", k)
	}
	return invalid(err)
}

// oneByOne adapts a function of one report to [source.reports].
func oneByOne(yield func(geo.Report) bool) func([]geo.Report) bool {
	return func(reports []geo.Report) bool {
		return !slices.ContainsFunc(reports, func(r geo.Report) bool { return !yield(r) })
	}
}
