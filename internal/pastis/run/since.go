package run

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// Watermarks part the rows of each of a run's logs into earlier and later.
type Watermarks []address

// Watermarks returns a copy of some, or those before all rows if they are nil.
func (r *Run) Watermarks(of Watermarks) Watermarks {
	if of == nil {
		return make(Watermarks, len(r.logs))
	}
	return slices.Clone(of)
}

// Since calls visit with the objects and times of a log's rows from its watermark on,
// forgotten ones too, and returns the watermark after them. It may leave out rows that
// are not in the span.
func (r *Run) Since(marks Watermarks, log int, span track.Span, visit func([]geo.ID, []geo.Time)) address { //nolint:revive // only for storing in Watermarks
	mark := marks[log]
	if f := r.logs[log].Load(); f == nil || f.start+address(f.len()) <= mark {
		return mark
	}
	var room [8]extent
	for _, e := range r.extents(room[:0], log, mark, span) {
		visit(e.ids(), e.times())
		mark = e.end
	}
	return mark
}
