package boxtree

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A Window is the place and the time that a query asks about. It holds no tombstone.
type Window struct {
	// Box is the window's time, and the hull of its place.
	Box
	// area is nil if the hull says it all.
	area place
}

// A place is what a window needs of a [query.Area].
type place interface {
	relater
	Contains(fixed.Pos) bool
}

// NewWindow returns the window of an area, or of all positions if that is nil.
func NewWindow(area query.Area, span track.Span) Window {
	if area == nil {
		return Window{Box: Box{East: math.MaxUint32 - 1, North: math.MaxUint32 - 1, Span: span}}
	}
	rects, exact := area.Cover()
	if len(rects) == 0 {
		return Window{Box: Box{Span: track.NoTime}}
	}
	w := Window{Box: hull(rects, span)}
	if !exact || len(rects) > 1 {
		w.area = area
	}
	return w
}

func hull(rects []fixed.Rect, span track.Span) Box {
	b := Empty
	for _, r := range rects {
		b.Add(0, r.Min)
		b.Add(0, r.Max)
	}
	b.Span = span
	return b
}

// IsBox reports whether the window holds all of its Box.
func (w *Window) IsBox() bool { return w.area == nil }

// Holds reports whether a row is in the window.
func (w *Window) Holds(t geo.Time, p fixed.Pos) bool {
	return w.Contains(t) && w.Rect().Contains(p) && w.Admits(p)
}

// Admits reports whether a position that is in the hull is in the window's place.
func (w *Window) Admits(p fixed.Pos) bool { return w.area == nil || w.area.Contains(p) }

// Relate says how the reports within b lie to the window.
func (w *Window) Relate(b *Box) query.Relation {
	if !w.meets(b) {
		return query.Outside
	}
	relation := query.Crossing
	switch {
	case w.area != nil:
		relation = w.area.Relate(b.Rect())
	case w.Rect().Covers(b.Rect()):
		relation = query.Inside
	}
	if relation == query.Inside && !w.Covers(b.Span) {
		return query.Crossing
	}
	return relation
}

// Meets reports whether the window's hull shares a position and an instant with b.
func (w *Window) Meets(b *Box) bool { return w.meets(b) }

// Grown returns a window of other times that holds the positions within so many steps, east
// and north, of those of w.
func (w *Window) Grown(space *fixed.Space, east, north int64, span track.Span) Window {
	g := grown{space: space, area: w.area, east: float64(east), north: float64(north)}
	var rects [2]fixed.Rect
	wide := Window{Box: hull(g.grow(rects[:0], w.Rect()), span)}
	if w.area == nil && int64(wide.East-wide.West) > int64(w.East-w.West)+2*east {
		g.area = rectArea(w.Rect()) // it has grown over the antimeridian
	}
	if g.area != nil {
		wide.area = new(g)
	}
	return wide
}

// grown is the positions near an area.
type grown struct {
	space       *fixed.Space
	area        relater
	east, north float64
}

type relater interface {
	Relate(fixed.Rect) query.Relation
}

func (g *grown) grow(dst []fixed.Rect, r fixed.Rect) []fixed.Rect {
	return g.space.AppendWindow(dst, float64(r.Min.X())-g.east, float64(r.Min.Y())-g.north, float64(r.Max.X())+g.east, float64(r.Max.Y())+g.north)
}

func (g *grown) Relate(r fixed.Rect) query.Relation {
	var rects [2]fixed.Rect
	for _, wide := range g.grow(rects[:0], r) {
		if g.area.Relate(wide) != query.Outside {
			return query.Crossing
		}
	}
	return query.Outside
}

func (g *grown) Contains(p fixed.Pos) bool {
	return g.Relate(fixed.Rect{Min: p, Max: p}) != query.Outside
}

type rectArea fixed.Rect

func (a rectArea) Relate(r fixed.Rect) query.Relation {
	if _, meets := r.Intersect(fixed.Rect(a)); meets {
		return query.Crossing
	}
	return query.Outside
}
