package run

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// An extent is some consecutive rows of a fragment.
type extent struct {
	*fragment
	first, end address
}

func (e extent) size() int              { return int(e.end - e.first) }
func (e extent) ids() []geo.ID          { return e.slab.IDs[e.first.offset():e.end.offset()] }
func (e extent) times() []geo.Time      { return e.slab.Times[e.first.offset():e.end.offset()] }
func (e extent) positions() []fixed.Pos { return e.slab.Positions[e.first.offset():e.end.offset()] }

// extents appends a log's rows from an address on, in arrival order. It leaves out
// fragments that have none in the span.
func (r *Run) extents(dst []extent, log int, first address, span track.Span) []extent {
	start := len(dst)
	for f := r.logs[log].Load(); f != nil; f = f.previous {
		e, times := extent{f, max(f.start, first), f.start + address(f.len())}, f.span()
		if e.first < e.end && times.Overlaps(span) {
			dst = append(dst, e)
		}
		if f.start <= first || times.To < span.From {
			break
		}
	}
	slices.Reverse(dst[start:])
	return dst
}

// Len returns the number of rows. It visits each fragment.
func (r *Run) Len() (rows int) {
	for log := range r.logs {
		for f := r.logs[log].Load(); f != nil; f = f.previous {
			rows += f.len()
		}
	}
	return rows
}

// Spans returns the tight intervals of the rows' times and arrivals. The run's writers
// must have finished.
func (r *Run) Spans() (times, arrivals track.Span) {
	times, arrivals = track.NoTime, track.Span{From: r.Earliest(), To: track.Never}
	for log := range r.logs {
		for f := r.logs[log].Load(); f != nil; f = f.previous {
			times, arrivals.To = times.Union(f.span()), max(arrivals.To, f.arrived)
		}
	}
	return times, arrivals
}

// A summary describes the rows of each log that lie before its watermark.
type summary struct {
	mu         sync.Mutex
	watermarks []address
	rows       int
	box        boxtree.Box
}

// Summary returns the number of rows and the tight box round them. It scans those
// that have come since the last call.
func (r *Run) Summary() (rows int, box boxtree.Box) {
	s := &r.summary
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.watermarks == nil {
		s.watermarks, s.box = make([]address, len(r.logs)), boxtree.Empty
	}
	var fresh []extent
	for log := range r.logs {
		fresh = r.extents(fresh[:0], log, s.watermarks[log], track.Always)
		for _, e := range fresh {
			times := e.times()
			for i, p := range e.positions() {
				s.box.AddEntry(times[i], p)
			}
			s.rows, s.watermarks[log] = s.rows+e.size(), e.end
		}
	}
	return s.rows, s.box
}
