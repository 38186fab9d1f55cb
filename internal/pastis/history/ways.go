package history

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A StepQuery asks about objects' ways in an interval: their reports, and the steps of at
// most Gap between them.
type StepQuery struct {
	From, To, Gap geo.Time
	// Filter's condition is left to the caller.
	Filter *query.Filter
	// Meets reports whether a step is wanted. It is false for each that has no point in the
	// interval and the filter's area, and safe for concurrent use.
	Meets func(step.Step) bool
}

func (q *StepQuery) span() track.Span { return track.Between(q.From, q.To) }

// bracket returns the bracket of an object's way in a span.
func (q *StepQuery) bracket(id geo.ID, span track.Span) track.Bracket {
	return track.Bracket{ID: id, Span: span, Limit: span.Widened(q.Gap)}
}

// Ways is [Tracks] with the nearest row on each side of the interval, if a step can reach it.
// It may have further rows outside the interval.
type Ways struct {
	core   *Core
	filter query.Filter
	// Either it reads all objects by key, or these, perPart to each part.
	byKey    *Tracks
	brackets []track.Bracket
	perPart  int
}

// Ways returns the ways of at least the objects that have a wanted step or a report in the
// area. Unless whole, it may leave out the start and the end of a way if they have neither.
func (c *Core) Ways(q *StepQuery, whole bool) (*Ways, error) {
	w, span := &Ways{core: c, filter: *q.Filter, perPart: 1}, q.span()
	if span == track.NoTime {
		return w, nil
	}
	v, err := c.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	rows, perObject := v.size(span)
	if around, _ := v.size(span.Widened(q.Gap)); q.Filter.IDs == nil && q.Filter.Area == nil && around <= 2*rows {
		w.byKey, err = c.tracks(span.Widened(q.Gap), q.Filter, true)
		return w, err
	}
	s, err := c.searchSteps(v, q, forWays, span.From)
	if err != nil {
		return nil, err
	}
	defer s.done()
	found := newFinder(true)
	defer found.done()
	for i := range s.brackets {
		found.add(s.brackets[i].ID, span.Clamp(s.brackets[i].Span))
	}
	poll := query.Poller{Check: q.Filter.Err}
	for i, id := range found.found.IDs() {
		switch {
		case !poll.Spend(1):
			return nil, poll.Err
		case !selects(q.Filter, id):
		case whole:
			w.brackets = append(w.brackets, q.bracket(id, span))
		default:
			w.brackets = append(w.brackets, q.bracket(id, found.spans[i]))
		}
	}
	// Sort by time in the area, so that each part reads few segments.
	slices.SortFunc(w.brackets, query.Stoppable(&poll, func(a, b track.Bracket) int { return cmp.Compare(a.From, b.From) }))
	w.perPart = max(rowsPerPart/perObject, 1)
	return w, poll.Err
}

// Parts returns the number of parts.
func (w *Ways) Parts() int {
	if w.byKey != nil {
		return w.byKey.Parts()
	}
	return (len(w.brackets) + w.perPart - 1) / w.perPart
}

// Read is as [Tracks.Read].
func (w *Ways) Read(part int, visit func(track []fixed.Row) bool) error {
	if w.byKey != nil {
		return w.byKey.Read(part, visit)
	}
	v, err := w.core.acquire()
	if err != nil {
		return err
	}
	r, brackets := newBracketReader(), slices.Clone(w.brackets[part*w.perPart:min((part+1)*w.perPart, len(w.brackets))])
	defer r.done()
	err = r.read(v.sources, brackets, &w.filter)
	if v.release(); err != nil {
		return err
	}
	for _, rows := range r.tracks(brackets) {
		if !visit(rows) {
			break
		}
	}
	return nil
}
