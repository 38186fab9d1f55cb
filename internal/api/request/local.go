package request

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Local answers requests from one engine, by default of the collection that Engine is.
type Local struct {
	Engine *engine.Engine
	// MaxRows, unless it is 0, is the most rows of an answer, and so bounds the
	// memory that sorting them takes. A longer answer ends in [ErrTooLarge].
	MaxRows int
}

// Space returns the engine's space.
func (l Local) Space() geo.Space { return l.Engine.Space() }

// Answer implements [Answerer].
func (l Local) Answer(ctx context.Context, r *Request) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		a := answer{Local: l, Request: r, yield: yield, pager: newPager(r)}
		if err := a.run(ctx); err != nil && !errors.Is(err, errStopped) {
			yield(Row{}, err)
		}
	}
}

// In returns the Local of another collection of the engine.
func (l Local) In(collection string) (_ Local, err error) {
	l.Engine, err = l.Engine.Collection(collection)
	return l, err
}

// View returns the time, place and objects of l's own collection that r asks about,
// for a caller that gathers the reports of a join.
func (l Local) View(ctx context.Context, r *Request) (engine.View, error) {
	region, badRegion := r.Region()
	view, err := l.filter(l.when(r), r, region)
	view, err = view.Context(ctx), cmp.Or(r.Check(), badRegion, err)
	if prefilter := r.Kind.Descriptor().prefilter; prefilter != nil && err == nil {
		return prefilter(view, r)
	}
	return view, err
}

func (l Local) when(r *Request) engine.View {
	from, to := r.Interval()
	switch {
	case r.IsHistory():
		return l.Engine.During(from, to)
	case r.At != nil:
		return l.Engine.At(*r.At)
	case r.Predict == nil:
		return l.Engine.Now()
	case r.To == nil:
		return l.Engine.Predict(from)
	}
	return l.Engine.PredictDuring(from, to)
}

func (l Local) filter(view engine.View, r *Request, region geo.Region) (engine.View, error) {
	if region != nil {
		view = view.In(region)
	}
	if len(r.IDs) > 0 {
		var known []geo.ID
		for _, name := range r.IDs {
			if id, ok := l.Engine.Lookup(name); ok {
				known = append(known, id)
			}
		}
		view = view.Of(known...)
	}
	if len(r.Tags) > 0 {
		view = view.Tagged(r.Tags...)
	}
	if r.MaxAge != nil {
		view = view.MaxAge(*r.MaxAge)
	}
	if r.Interpolate != nil {
		view = view.Interpolated(*r.Interpolate)
	}
	if r.Gap != nil {
		view = view.Gap(*r.Gap)
	}
	condition, err := r.Condition()
	return view.Where(condition), err
}

// errStopped unwinds an answer whose caller has broken out of its loop.
var errStopped = errors.New("the rows are no longer wanted")

// An answer is one run of a request on one engine.
type answer struct {
	Local
	*Request
	yield func(Row, error) bool
	ctx   context.Context
	poll  query.Poller // of ctx, for sorting
	rows  int
	pager pager

	view   engine.View  // with every filter of the request
	region geo.Region   // nil is everywhere
	other  *answer      // of the second objects of pairs, which without With is this one
	tags   taggedObject // of the last row
}

func (a *answer) run(ctx context.Context) (err error) {
	if err := a.Check(); err != nil {
		return err
	}
	a.ctx, a.poll.Check = ctx, ctx.Err
	kind := a.Kind.Descriptor()
	if kind.run == nil {
		return unknownKind(a.Kind)
	}
	if !kind.zones {
		if a.region, err = a.Region(); err != nil {
			return err
		}
	}
	if a.Collection != "" {
		if a.Local, err = a.In(a.Collection); err != nil {
			return err
		}
	}
	if a.view, err = a.filter(a.when(a.Request).Context(ctx), a.Request, a.region); err != nil {
		return err
	}
	if a.other = a; a.With != nil {
		if a.other, err = a.secondSide(); err != nil {
			return err
		}
	}
	return kind.run(a)
}

func (a *answer) secondSide() (_ *answer, err error) {
	b := &answer{Local: a.Local, Request: a.Sides()[1], ctx: a.ctx, region: a.region}
	if a.With.Collection != nil {
		if b.Local, err = a.In(b.Collection); err != nil {
			return nil, err
		}
	}
	b.view, err = b.filter(b.when(b.Request).Context(b.ctx), b.Request, b.region)
	return b, err
}

// allow returns an error if the answer has no room for n more rows.
func (a *answer) allow(n int) error {
	if a.MaxRows > 0 && a.rows+n > a.MaxRows && !a.IsWithin(a.MaxRows) {
		return fmt.Errorf("%w: it has more than %d rows; ask about a smaller region, a shorter time or fewer objects, or for pages with a limit",
			ErrTooLarge, a.MaxRows)
	}
	return nil
}

func (a *answer) emit(row Row) error {
	// A sort that was stopped has left the rows out of order, so none may pass.
	if err := a.ctx.Err(); err != nil {
		return err
	}
	if names.IsLost(row.ID, a.Engine.Lookup) || names.IsLost(row.Other, a.other.Engine.Lookup) {
		return nil // the object has gone since it was found
	}
	if a.pager.skips(row) {
		return nil
	}
	if err := a.allow(1); err != nil {
		return err
	}
	if err := a.addSelected(&row); err != nil {
		return err
	}
	if a.rows++; !a.yield(row, nil) || a.rows == a.Limit {
		return errStopped
	}
	return nil
}

// emitInOrder sorts rows and emits them.
func (a *answer) emitInOrder(rows []Row) error {
	order := make([]*Row, len(rows)) // rows are too large to move about
	for i := range rows {
		order[i] = &rows[i]
	}
	slices.SortStableFunc(order, query.Stoppable(&a.poll, a.order()))
	for _, row := range order {
		if err := a.emit(*row); err != nil {
			return err
		}
	}
	return nil
}

// emitSorted emits a row for each of the results, which come in order only
// within each object.
func emitSorted[T any](a *answer, results iter.Seq2[T, error], rowOf func(T) (Row, error)) error {
	rows := sorter[*Row]{answer: a, compare: a.order(), key: func(row *Row) Row { return *row }}
	for result, err := range results {
		if err != nil {
			return err
		}
		row, err := rowOf(result)
		if err == nil {
			err = rows.add(&row)
		}
		if err != nil {
			return err
		}
	}
	for _, row := range rows.sorted() {
		if err := a.emit(*row); err != nil {
			return err
		}
	}
	return nil
}
