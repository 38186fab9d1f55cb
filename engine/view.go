package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A View is a time and filters. It is a small immutable value that holds nothing of
// the engine's, so it may be kept, shared and queried again; each query sees the engine
// as it is then.
//
// Filters intersect: a second In keeps what is in both regions. A bad argument is
// reported by the view's queries.
type View struct {
	engine   *Engine
	source   source
	from, to geo.Time // equal for an instant

	area    shape.Shape // nil is everywhere
	pending *pending    // the regions that area leaves out
	ids     []geo.ID    // ascending and distinct; nil is all
	tags    []string
	where   Condition
	maxAge  time.Duration
	gap     time.Duration
	limited bool // by maxAge
	gapped  bool // gap is given
	ctx     context.Context
	err     error // the first bad argument
}

// pending is an immutable list of polygons that had no index when they were given.
// The first query builds it, since only then is the view's context known.
type pending struct {
	*shape.Deferred
	next *pending
}

var errNoEngine = invalid(errors.New("the view is not of any engine; start from Engine.Now, At, During or Predict"))

// check returns why nothing can be asked of v, or nil.
func (v *View) check() error {
	switch {
	case v.engine == nil:
		return errNoEngine
	case v.engine.closed.Load():
		return v.engine.errClosed()
	case v.err != nil || v.ctx == nil:
		return v.err
	}
	return v.ctx.Err()
}

func (v *View) fail(err error) { v.err = cmp.Or(v.err, err) }

// In keeps the positions inside the region, edges included. It keeps no reference
// to the region.
//
// A polygon is indexed by the view's first query, which its context can stop. The view
// keeps that index, and the engine caches it for other views while there is room.
func (v View) In(region geo.Region) View {
	if v.engine == nil {
		return v
	}
	switch area, later, err := v.engine.regions.Defer(region); {
	case err != nil:
		v.fail(invalid(err))
	case later != nil:
		v.pending = &pending{later, v.pending}
	default:
		v.area = shape.Intersect(v.area, area)
	}
	return v
}

// Of keeps these objects. With no ID it keeps nothing.
func (v View) Of(ids ...geo.ID) View {
	sorted := append(make([]geo.ID, 0, len(ids)), ids...)
	slices.Sort(sorted)
	v.ids = intersect(slices.Compact(sorted), v.ids)
	return v
}

// intersect cuts own down to the IDs that are in other, unless that is nil. Both are
// ascending.
func intersect(own, other []geo.ID) []geo.ID {
	if other == nil {
		return own
	}
	return slices.DeleteFunc(own, func(id geo.ID) bool {
		_, found := slices.BinarySearch(other, id)
		return !found
	})
}

// Tagged keeps the objects that now carry all these tags. It applies inside the
// search, so the k nearest are the k nearest of those.
func (v View) Tagged(words ...string) View {
	v.fail(invalid(tags.Check(words)))
	v.tags = tags.With(v.tags, words)
	return v
}

// MaxAge keeps the objects whose report is at most d older than the view's time:
// the clock for Now, and the start for PredictDuring. It is an error on During.
func (v View) MaxAge(d time.Duration) View {
	if v.isInterval() {
		v.fail(invalid(errors.New("MaxAge does not apply to During, whose interval already says which reports count")))
	}
	v.fail(checkDuration("MaxAge", d))
	if !v.limited || d < v.maxAge {
		v.maxAge, v.limited = d, true
	}
	return v
}

// Context stops the view's queries, with the context's error, when ctx ends. It
// replaces any context given before.
func (v View) Context(ctx context.Context) View {
	if ctx == nil {
		v.fail(invalid(errors.New("the context is nil")))
	}
	v.ctx = ctx
	return v
}

func checkInterval(from, to geo.Time) error {
	if from > to {
		return invalid(fmt.Errorf("the interval starts at %v, after its end at %v", from, to))
	}
	return nil
}

// clampTime brings a time to where arithmetic on it cannot overflow. It keeps its
// order with the time of any report.
func clampTime(t geo.Time) geo.Time { return min(max(t, geo.MinTime-1), geo.MaxTime+1) }
