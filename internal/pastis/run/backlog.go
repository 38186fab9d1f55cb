package run

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A backlog is the rows of each log that are not indexed.
type backlog struct {
	extents []extent
	logs    []waiting
	rows    int
}

// waiting is one log's part of a backlog: so many rows, from one of its extents on.
type waiting struct{ next, rows int }

// load sets the backlog to the rows from the watermarks on.
func (b *backlog) load(r *Run, watermarks []address) {
	b.extents, b.logs, b.rows = b.extents[:0], slices.Grow(b.logs[:0], len(watermarks)), 0
	for log, first := range watermarks {
		w := waiting{next: len(b.extents)}
		b.extents = r.extents(b.extents, log, first, track.Always)
		for _, e := range b.extents[w.next:] {
			w.rows += e.size()
		}
		b.logs, b.rows = append(b.logs, w), b.rows+w.rows
	}
}

// take moves the first of so many equal shares of each log to dst, so that the rows are of
// about one time, and moves the watermarks past them.
func (b *backlog) take(dst []extent, shares int, watermarks []address) []extent {
	for log := range b.logs {
		w := &b.logs[log]
		n := (w.rows + shares - 1) / shares
		w.rows, b.rows = w.rows-n, b.rows-n
		for n > 0 {
			rest := &b.extents[w.next]
			taken := extent{rest.fragment, rest.first, min(rest.end, rest.first+address(n))}
			if rest.first = taken.end; rest.size() == 0 {
				w.next++
			}
			dst, n, watermarks[log] = append(dst, taken), n-taken.size(), taken.end
		}
	}
	return dst
}
