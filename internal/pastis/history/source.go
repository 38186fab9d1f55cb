package history

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A reader is a run or a segment. What it appends of one object and
// one time is in arrival order.
type reader interface {
	Len() int
	Bounds() boxtree.Box

	// By place: the cells that a window touches, the objects that were in the
	// window in some of those, and the reports near a point.
	Cells(dst []boxtree.Hit, w *boxtree.Window) ([]boxtree.Hit, error)
	IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error)
	Near(p *boxtree.Probe) error

	// By object: the rows of a part or of distinct objects, and their last ones.
	Rows(dst []fixed.Row, part track.Part, span track.Span) ([]fixed.Row, error)
	RowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) ([]fixed.Row, error)
	Newest(found []fixed.Row, ids []geo.ID, span track.Span) error
}

// A source is a run or a segment as some versions see it. It is one pointer, so that lists
// of them are quick to copy, and once it is published only [source.revise] may change it.
type source struct{ *sourceState }

type sourceState struct {
	reader reader
	memory *reference
	serial uint64
	// born is the first version that has it, and seen the last that looked for it. They belong to publish.
	born, seen uint64
	summary    *summarySlot // set by publish

	// The rest is set for a segment only. A run's view applies its own range tombstones.
	tombstones rangeTombstones
	part       track.Part // holds the keys of its objects
	box        boxtree.Box
	arrival    track.Span
	file       string // if it is mapped
}

func (s *source) isSegment() bool           { return s.serial < runSerials }
func (s *source) segment() *segment.Segment { return s.reader.(*segment.Segment) }
func (s *source) run() *run.View            { return s.reader.(*run.View) }

// revise makes s a copy that no version has yet, and returns it.
func (s *source) revise() *source {
	state := *s.sourceState
	state.born, s.sourceState = 0, &state
	return s
}

func (s *source) bounds() boxtree.Box {
	if s.isSegment() {
		return s.box
	}
	return s.reader.Bounds()
}

// overlaps reports whether the source may have a row in the span.
func (s *source) overlaps(span track.Span) bool {
	if s.isSegment() {
		return span.Overlaps(s.box.Span)
	}
	return span.Overlaps(s.run().Span())
}

// withoutForgotten removes the forgotten ones from rows[start:].
func (s *source) withoutForgotten(rows []fixed.Row, start int) []fixed.Row {
	if len(s.tombstones) == 0 {
		return rows
	}
	return rows[:start+len(slices.DeleteFunc(rows[start:], s.tombstones.hides))]
}

func (s *source) rows(dst []fixed.Row, part track.Part, span track.Span) ([]fixed.Row, error) {
	rows, err := s.reader.Rows(dst, part, span)
	if err != nil {
		return dst, err
	}
	return s.withoutForgotten(rows, len(dst)), nil
}

func (s *source) rowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) ([]fixed.Row, error) {
	rows, err := s.reader.RowsOf(dst, ids, span)
	if err != nil {
		return dst, err
	}
	return s.withoutForgotten(rows, len(dst)), nil
}

// ids returns, in buffer, the objects that were in the window in one of the cells.
func (s *source) ids(buffer []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error) {
	ids, err := s.reader.IDs(buffer[:0], w, hits)
	if err != nil || len(s.tombstones) == 0 {
		return ids, err
	}
	var candidates []geo.ID
	ids = slices.DeleteFunc(ids, func(id geo.ID) bool {
		if len(s.tombstones.of(id)) == 0 {
			return false
		}
		candidates = append(candidates, id)
		return true
	})
	slices.Sort(candidates)
	rows, err := s.rowsOf(nil, slices.Compact(candidates), w.Span)
	for _, r := range rows {
		if w.Holds(r.Time, r.Pos) {
			ids = append(ids, r.ID)
		}
	}
	return ids, err
}

// newest sets found[i] to the last row of ids[i] in the span, or to notFound.
func (s *source) newest(found []fixed.Row, ids []geo.ID, span track.Span) error {
	for i := range found {
		found[i] = notFound
	}
	if err := s.reader.Newest(found, ids, span); err != nil || len(s.tombstones) == 0 {
		return err
	}
	for i := range found {
		if !s.tombstones.hides(found[i]) {
			continue
		}
		rows, err := s.rowsOf(nil, ids[i:i+1], span)
		if err != nil {
			return err
		}
		found[i] = notFound
		for _, r := range rows {
			if r.Time >= found[i].Time {
				found[i] = r
			}
		}
	}
	return nil
}

// notFound is older than any row and, like a tombstone, in no place.
var notFound = fixed.Tombstone(0, track.Never)

func length(s track.Span) geo.Time { return s.To - s.From }
