package query

import (
	"errors"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// ErrStopped is what an index returns once its filter has [Filter.Stopped].
var ErrStopped = errors.New("query stopped")

// A Relation says how a Rect lies to an Area.
type Relation uint8

// Outside and Inside are promises about every position of the Rect. Crossing
// promises nothing.
const (
	Outside Relation = iota
	Crossing
	Inside
)

// An Area is a region prepared for one space. It is safe for concurrent use.
type Area interface {
	// Cover returns disjoint Rects, a few at most, that hold every position of
	// the area, and whether they hold nothing else. The caller must not change them.
	Cover() (rects []fixed.Rect, exact bool)
	Relate(fixed.Rect) Relation
	Contains(fixed.Pos) bool
}

// A Filter restricts a query. Its parts intersect.
type Filter struct {
	// Area keeps the positions inside it. Nil keeps all.
	Area Area
	// IDs keeps these objects, which are distinct, and ascending except for the grid.
	// Nil keeps all; empty keeps none.
	IDs []geo.ID
	// Keep keeps the objects that it is true for. Nil keeps all. It is the
	// engine's code, never the user's: quick and safe for concurrent use.
	Keep func(geo.ID) bool
	// Where keeps the positions at which it holds. Nil keeps all.
	Where Condition
	// Done stops the work when it closes. Nil never does.
	Done <-chan struct{}
	// Asker, if set, is polled in place of Done, which then serves only to end a
	// wait. It has an error once Done has closed, or for reasons of its own.
	Asker interface{ Err() error }
}

// Keeps reports whether Keep lets the object through.
func (f *Filter) Keeps(id geo.ID) bool { return f.Keep == nil || f.Keep(id) }

// KeepsNewest reports whether Keep and Where let an object's newest report through.
func (f *Filter) KeepsNewest(id geo.ID, vel fixed.Vel) bool {
	return f.Keeps(id) && (f.Where == nil || f.Where.Holds(id, vel))
}

// Holds reports whether Area lets the position through.
func (f *Filter) Holds(p fixed.Pos) bool { return f.Area == nil || f.Area.Contains(p) }

// Stopped reports whether the work is to stop.
func (f *Filter) Stopped() bool {
	if f.Asker != nil {
		return f.Asker.Err() != nil
	}
	if f.Done == nil {
		return false
	}
	select {
	case <-f.Done:
		return true
	default:
		return false
	}
}

// Err returns [ErrStopped] if the work is to stop, and otherwise nil.
func (f *Filter) Err() error { return StopFunc(f.Stopped).Err() }
