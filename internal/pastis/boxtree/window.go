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
	area query.Area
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
	place := query.Crossing
	switch {
	case w.area != nil:
		place = w.area.Relate(b.Rect())
	case w.Rect().Covers(b.Rect()):
		place = query.Inside
	}
	if place == query.Inside && !w.Covers(b.Span) {
		return query.Crossing
	}
	return place
}
