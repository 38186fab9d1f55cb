package history

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// rowsPerTest is about how many rows can be read for the cost of loading an object's values.
const rowsPerTest = 32

// keepWhere moves the reports at which a condition holds to the front, and returns their
// number. They are of one object and in order, and there is at least one.
func keepWhere(reports []fixed.Row, where query.Condition) (int, error) {
	if err := where.Mask(reports); err != nil {
		return 0, err
	}
	return len(slices.DeleteFunc(reports, fixed.Row.IsTombstone)), nil
}

// settle tests the filter's condition on an object's newest report of a span. It may return
// a later one, if the object is being written.
func settle(r fixed.Row, span track.Span, f *query.Filter) (_ fixed.Row, matches bool, err error) {
	holds, err := f.Where.Settle(&r, span.To)
	return r, holds && !r.IsTombstone() && r.Time >= span.From && f.Holds(r.Pos), err
}

// settleAll cuts rows down, in place, to those that settle lets through. It leaves an error in poll.
func settleAll(rows []fixed.Row, span track.Span, f *query.Filter, poll *query.Poller) []fixed.Row {
	kept := rows[:0]
	for i := 0; i < len(rows) && poll.Spend(rowsPerTest); i++ {
		r, matches, err := settle(rows[i], span, f)
		if err != nil {
			poll.Err = err
			break
		} else if matches {
			kept = append(kept, r)
		}
	}
	return kept
}
