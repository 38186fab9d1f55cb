package history

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// objectsPerTask is how many objects' newest rows a worker looks up at a time.
const objectsPerTask = 16 << 10

// At appends each object's newest report that is not after t, if that matches,
// is not before notBefore, and no tombstone follows it by t.
//
// It filters and refines. An object that was in the area at t has a report in it since
// notBefore, so At finds those candidates and then looks up the newest row of each.
func (c *Core) At(dst []fixed.Row, notBefore, t geo.Time, f *query.Filter) ([]fixed.Row, error) {
	v, err := c.acquire()
	if err != nil {
		return dst, err
	}
	defer v.release()
	span := track.Between(notBefore, t)
	fd := newFinder(false)
	defer fd.done()
	all := dst
	if byTrack(f) {
		fd.found.AddAll(f.IDs)
	} else if all, err = fd.findAt(dst, c, v.sources, span, f); err != nil {
		return dst, err
	}
	known := len(all)
	ids, err := selected(fd.found.IDs()[known-len(dst):], f)
	if err != nil {
		return dst, err
	}
	all = slices.Grow(all, len(ids))[:known+len(ids)]
	if err := c.newest(all[known:], v, ids, span, f); err != nil {
		return dst, err
	}
	poll := query.Poller{Check: f.Err}
	kept := slices.DeleteFunc(all[len(dst):], func(r fixed.Row) bool {
		return !poll.Spend(1) || r.IsTombstone() || !f.Holds(r.Pos) || !selects(f, r.ID)
	})
	if f.Where != nil {
		kept = settleAll(kept, span, f, &poll)
	}
	if poll.Err != nil {
		return dst, poll.Err
	}
	return all[:len(dst)+len(kept)], nil
}

// findAt is find with a fast path that saves lookups. For each key the span usually ends in
// one segment, where the chunk that shows an object in the area also holds its newest row in
// the span. findAt appends those rows; their objects come first in fd.found.
func (fd *finder) findAt(dst []fixed.Row, c *Core, sources []source, span track.Span, f *query.Filter) (_ []fixed.Row, err error) {
	first, start := lastSegments(sources, span), len(dst)
	if first == len(sources) || f.Area == nil {
		return dst, fd.find(c, sources, span, f)
	}
	fd.window, fd.hits, fd.buffer = boxtree.NewWindow(f.Area, span), fd.hits[:0], fd.buffer[:0]
	for i := first; i < len(sources); i++ {
		if !sources[i].isSegment() || !sources[i].overlaps(span) {
			continue
		}
		s, known := sources[i].segment(), len(fd.hits)
		if fd.hits, err = s.Cells(fd.hits, &fd.window); err != nil {
			return nil, err
		}
		if len(fd.hits) >= manyCells || f.Stopped() {
			return dst[:start], fd.find(c, sources, span, f)
		}
		if dst, fd.buffer, err = s.Passing(dst, fd.buffer, &fd.window, fd.hits[known:]); err != nil {
			return nil, err
		}
	}
	earlierEnd := track.Never
	for i := range sources[:first] {
		if sources[i].overlaps(span) {
			earlierEnd = max(earlierEnd, sources[i].bounds().To)
		}
	}
	fd.found.Reset(len(dst) - start + len(fd.buffer))
	resolved := slices.DeleteFunc(dst[start:], func(r fixed.Row) bool {
		if r.Time < earlierEnd {
			fd.buffer = append(fd.buffer, r.ID)
			return true
		}
		fd.found.Add(r.ID)
		return false
	})
	fd.found.AddAll(fd.buffer)
	return dst[:start+len(resolved)], fd.find(c, sources[:first], span, f)
}

// lastSegments returns the index from which the sources that overlap the span are segments
// with no key in common and no range tombstone.
func lastSegments(sources []source, span track.Span) (first int) {
	var room [8]track.Part
	parts := room[:0]
	first = len(sources)
	for i := range slices.Backward(sources) {
		s := &sources[i]
		if !s.overlaps(span) {
			continue
		} else if !s.isSegment() || len(s.tombstones) > 0 || slices.ContainsFunc(parts, s.part.Overlaps) {
			break
		}
		first, parts = i, append(parts, s.part)
	}
	return first
}

// newest is collector.newest on all workers.
func (c *Core) newest(found []fixed.Row, v *version, ids []geo.ID, span track.Span, f *query.Filter) error {
	return parallel.Each(c.cfg.Workers, (len(ids)+objectsPerTask-1)/objectsPerTask, func(_, task int) error {
		if f.Stopped() {
			return query.ErrStopped
		}
		col := c.collectorFor(f)
		defer col.done()
		start, end := task*objectsPerTask, min((task+1)*objectsPerTask, len(ids))
		return col.newest(found[start:end], v.sources, ids[start:end], span)
	})
}

// State returns what the present should hold of an object, whose newest row may
// be a tombstone, and whether history has any row of it.
func (c *Core) State(id geo.ID) (state fixed.State, found bool, err error) {
	v, err := c.acquire()
	if err != nil {
		return state, false, err
	}
	defer v.release()
	col := c.collector()
	defer col.done()
	newest, err := col.newestOne(v.sources, id, track.Always)
	if err != nil || newest.Time == track.Never {
		return state, false, err
	}
	previous, err := col.newestOne(v.sources, id, track.Between(geo.MinTime, newest.Time-1))
	if err != nil {
		return state, false, err
	}
	state = fixed.Unheard(id)
	if previous.Time != track.Never {
		state = state.After(previous)
	}
	last, err := col.objects(v.sources, []geo.ID{id}, track.Instant(newest.Time))
	for _, r := range last {
		state = state.After(r)
	}
	return state, err == nil, err
}

// Unused returns those of the distinct IDs of which history has no row.
func (c *Core) Unused(ids []geo.ID) (unused []geo.ID, err error) {
	v, err := c.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	found := make([]fixed.Row, len(ids))
	if err := c.newest(found, v, ids, track.Always, &query.Filter{}); err != nil {
		return nil, err
	}
	for i, id := range ids {
		if found[i].Time == track.Never {
			unused = append(unused, id)
		}
	}
	return unused, nil
}
