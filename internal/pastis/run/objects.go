package run

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	columnar "github.com/mmgrid/mmgrid/internal/storage/fragment"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// One pass with a hash set costs as much as this many vector scans, or signature probes.
	scansPerPass, probesPerPass = 8, 64
)

// Rows appends the rows of a part that are in the span.
func (v *View) Rows(dst []fixed.Row, part track.Part, span track.Span) ([]fixed.Row, error) {
	s := newScratch()
	defer s.done()
	first, last := part.Keys()
	for log := sharding.OfKey(first, len(v.logs)); log <= sharding.OfKey(last, len(v.logs)); log++ {
		s.extents = v.extents(s.extents[:0], log, 0, span)
		for _, e := range s.extents {
			for i, id := range e.ids() {
				if at := e.first + address(i); part.Has(track.Key(id)) && span.Contains(e.slab.Times[at.offset()]) && !v.hides(e.slab, at) {
					dst = append(dst, e.slab.Row(at.offset()))
				}
			}
		}
	}
	return dst, nil
}

// LogBits returns the Bits of the parts that are logs, and whether they are such parts.
func (r *Run) LogBits() (uint, bool) {
	return uint(bits.Len(uint(len(r.logs))) - 1), bits.OnesCount(uint(len(r.logs))) == 1
}

// Tracks returns all tracks of a part, straight from the columns. It returns false if it
// cannot: the part is not whole logs, or some rows are forgotten.
func (v *View) Tracks(sorter *track.Sorter, part track.Part) ([]fixed.Row, bool) {
	logBits, aligned := v.LogBits()
	if !aligned || part.Bits > logBits || len(v.tombstones) > 0 {
		return nil, false
	}
	s := newScratch()
	defer s.done()
	s.extents, s.columns = s.extents[:0], s.columns[:0]
	for log := range 1 << (logBits - part.Bits) {
		s.extents = v.extents(s.extents, part.Sub(log, logBits-part.Bits).Number, 0, track.Always)
	}
	for _, e := range s.extents {
		velocities := e.slab.Velocities[e.first.offset():e.end.offset()]
		s.columns = append(s.columns, columnar.Columns{IDs: e.ids(), Times: e.times(), Positions: e.positions(), Velocities: velocities})
	}
	return sorter.TracksOf(s.columns, v.Objects()>>part.Bits, part), true
}

// RowsOf appends the rows of distinct objects that are in the span.
func (v *View) RowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) ([]fixed.Row, error) {
	l := lookup{view: v, ids: ids, span: span, rows: dst}
	l.run()
	slices.Reverse(l.rows[len(dst):])
	return l.rows, nil
}

// Newest sets found[i] to the last row of ids[i] in the span, if it has one.
// The caller has set each time to [track.Never].
func (v *View) Newest(found []fixed.Row, ids []geo.ID, span track.Span) error {
	l := lookup{view: v, ids: ids, span: span, newest: found}
	l.run()
	return nil
}

// A lookup reads the logs of some objects backwards.
type lookup struct {
	*scratch
	view *View
	ids  []geo.ID
	span track.Span
	// It keeps the newest row of each if newest is set, and otherwise appends all to rows.
	newest, rows []fixed.Row
}

func (l *lookup) run() {
	if len(l.ids) == 0 {
		return
	}
	l.view.cfg.WantedByObject()
	l.scratch = newScratch()
	defer l.done()
	l.byLog = l.byLog[:0]
	for i, id := range l.ids {
		l.byLog = append(l.byLog, uint64(l.view.logOf(id))<<32|uint64(i))
	}
	slices.Sort(l.byLog)
	for rest := l.byLog; len(rest) > 0; {
		log, n := rest[0]>>32, 1
		for n < len(rest) && rest[n]>>32 == log {
			n++
		}
		l.search(l.view.logs[log].Load(), rest[:n])
		rest = rest[n:]
	}
}

// since returns the earliest time at which a row of an object still matters.
func (l *lookup) since(object uint32) geo.Time {
	if l.newest == nil {
		return l.span.From
	}
	return max(l.span.From, l.newest[object].Time+1)
}

// search finds, from a fragment back, the objects whose indexes are the low halves of group.
func (l *lookup) search(f *fragment, group []uint64) {
	hashed := false
	for ; f != nil; f = f.previous {
		// The signature comes first: if there is one, the length is final.
		signature := f.signature.Load()
		e, times, open := extent{f, f.start, f.start + address(f.len())}, f.span(), 0
		for _, object := range group {
			if l.since(uint32(object)) <= times.To {
				open++
			}
		}
		switch {
		case open == 0:
			return
		case times.From > l.span.To:
		case open <= scansPerPass || open <= probesPerPass && signature != nil:
			for _, object := range group {
				if l.since(uint32(object)) <= times.To {
					l.searchOne(e, signature, uint32(object))
				}
			}
		default:
			if !hashed {
				l.hash(group)
				hashed = true
			}
			for i, id := range slices.Backward(e.ids()) {
				if n := l.wanted.Index(id); n >= 0 {
					l.take(uint32(group[n]), e.slab, e.first+address(i))
				}
			}
		}
	}
}

func (l *lookup) hash(group []uint64) {
	// A low load factor ends nearly every miss at the first probe.
	l.wanted.Reset(max(len(group), min(8*len(group), MaxFragmentRows)))
	for _, object := range group {
		l.wanted.Add(l.ids[uint32(object)])
	}
}

func (l *lookup) searchOne(e extent, s *signature, object uint32) {
	id, ids := l.ids[object], e.ids()
	if s == nil {
		l.offsets = simd.Equal(l.offsets[:0], ids, id)
		for _, i := range slices.Backward(l.offsets) {
			l.take(object, e.slab, e.first+address(i))
		}
		return
	}
	for groups := s.groups(id); groups != 0; {
		g := bits.Len64(groups) - 1
		groups &^= 1 << g
		for i := min((g+1)*s.groupRows, len(ids)) - 1; i >= g*s.groupRows; i-- {
			if ids[i] == id {
				l.take(object, e.slab, e.first+address(i))
			}
		}
	}
}

func (l *lookup) take(object uint32, s *slab, at address) {
	switch t := s.Times[at.offset()]; {
	case t < l.since(object) || t > l.span.To || l.view.hides(s, at):
	case l.newest != nil:
		l.newest[object] = s.Row(at.offset())
	default:
		l.rows = append(l.rows, s.Row(at.offset()))
	}
}
