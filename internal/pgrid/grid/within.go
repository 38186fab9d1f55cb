package grid

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// needsState reports whether a query reads more of an object than its position.
func needsState(f *query.Filter, since geo.Time) bool {
	return f.Keep != nil || f.Where != nil || since > geo.MinTime
}

// locate returns where an object is, if it passes the filter and its newest
// report is not before since.
func (s *scan) locate(l *object.Lookup, since geo.Time) (fixed.Pos, bool) {
	if needsState(s.filter, since) {
		var row fixed.Row
		matches := s.readRow(&row, l, since)
		return row.Pos, matches
	}
	pos := s.core.where(l.ID)
	return pos, pos != fixed.Nowhere && s.filter.Holds(pos)
}

// readRow stores an object's newest entry, and reports whether that matches.
func (s *scan) readRow(dst *fixed.Row, l *object.Lookup, since geo.Time) bool {
	return l.Row(dst, s.filter) && dst.Time >= since && s.filter.Holds(dst.Pos)
}

// read runs a query inside an epoch.
func (c *Core) read(f *query.Filter, query func(*scan)) error {
	guard, err := c.enter()
	if err != nil {
		return err
	}
	c.at(afterEnter)
	s := c.newScan(f)
	query(s)
	err = s.err()
	s.release()
	guard.Leave()
	return err
}

// IDs appends the objects that pass the filter and whose newest report is not
// before since.
func (c *Core) IDs(dst []geo.ID, f *query.Filter, since geo.Time) ([]geo.ID, error) {
	err := c.read(f, func(s *scan) {
		if s.matches(since); !s.stopped {
			dst = append(dst, s.ids...)
		}
	})
	return dst, err
}

// Count returns how many objects IDs would append.
func (c *Core) Count(f *query.Filter, since geo.Time) (n int, err error) {
	err = c.read(f, func(s *scan) {
		if f.IDs == nil && !needsState(f, since) {
			if f.Area == nil {
				n = c.Len()
				return
			}
			s.counting = true
			s.present()
			// Only IDs can tell whether a object in transit has been counted.
			if n = s.count; len(s.keep(s.inTransit, since)) == 0 {
				return
			}
			s.reset()
		}
		s.matches(since)
		n = len(s.ids)
	})
	return n, err
}

// Positions calls use, unless there is an error, with the objects that IDs would append
// and their positions. It must not keep them.
func (c *Core) Positions(f *query.Filter, since geo.Time, use func([]geo.ID, []fixed.Pos)) error {
	return c.read(f, func(s *scan) {
		if f.IDs != nil || needsState(f, since) {
			candidates := s.candidates()
			s.ids = s.ids[:0]
			s.addLocated(candidates, since)
		} else {
			s.locating = true
			s.present()
			s.mergeLocated()
		}
		if !s.stopped {
			use(s.ids, s.positions)
		}
	})
}

// addLocated appends those of the objects that match by their records, with their positions.
func (s *scan) addLocated(ids []geo.ID, since geo.Time) {
	s.eachRecord(ids, func(l *object.Lookup) {
		if pos, ok := s.locate(l, since); ok {
			s.ids, s.positions = append(s.ids, l.ID), append(s.positions, pos)
		}
	})
}

// mergeLocated lets its record decide for each object that was met in transit.
func (s *scan) mergeLocated() {
	if len(s.inTransit) > 0 {
		inTransit := newIDSet(s.inTransit)
		s.ids = inTransit.subtractFrom(s.ids, s.positions)
		s.positions = s.positions[:len(s.ids)]
		s.addLocated(inTransit.ids, geo.MinTime)
	}
}

// States appends the whole state of each object that IDs would append.
func (c *Core) States(dst []fixed.State, f *query.Filter, since geo.Time) ([]fixed.State, error) {
	err := c.read(f, func(s *scan) { dst = s.states(dst, s.candidates(), since, f.Area) })
	return dst, err
}

// Rows appends the newest report of each object that IDs would append.
func (c *Core) Rows(dst []fixed.Row, f *query.Filter, since geo.Time) ([]fixed.Row, error) {
	err := c.read(f, func(s *scan) {
		ids, n := s.candidates(), len(dst)
		rows := slices.Grow(dst, len(ids))[:n+len(ids)]
		box, isBox := c.boxOf(f.Area)
		s.records(ids, func(group []object.Lookup) {
			for i := range group {
				if row := &rows[n]; group[i].Row(row, f) && row.Time >= since && (isBox && box.Contains(row.Pos) || f.Holds(row.Pos)) {
					n++
				}
			}
		})
		dst = rows[:n]
	})
	return dst, err
}

// boxOf returns the one rect that an area is, if it is.
func (c *Core) boxOf(area query.Area) (fixed.Rect, bool) {
	if area == nil {
		return c.space.All(), true
	}
	if rects, exact := area.Cover(); exact && len(rects) == 1 {
		return rects[0], true
	}
	return fixed.Rect{}, false
}

// matches leaves the answer in ids.
func (s *scan) matches(since geo.Time) {
	switch {
	case s.filter.IDs != nil:
		s.ids = s.keep(s.prune(append(s.ids, s.filter.IDs...)), since)
	case needsState(s.filter, since):
		s.ids = s.keep(s.candidates(), since)
	default:
		s.present()
		s.inTransit = s.keep(s.inTransit, since)
		s.merge()
	}
}

// candidates returns distinct objects, among them all that match.
func (s *scan) candidates() []geo.ID {
	switch {
	case s.filter.IDs == nil:
		s.present()
		s.merge()
	case s.filter.Where == nil:
		return s.filter.IDs
	default:
		s.ids = append(s.ids, s.filter.IDs...)
	}
	s.ids = s.prune(s.ids)
	return s.ids
}

// prune drops, in place, objects that fail the filter's condition, so that their records
// are not read.
func (s *scan) prune(ids []geo.ID) []geo.ID {
	if s.filter.Where == nil {
		return ids
	}
	kept := ids[:0]
	for some := range slices.Chunk(ids, query.PollEvery) {
		if s.stopped = s.stopped || len(ids) > len(some) && s.filter.Stopped(); s.stopped {
			break
		}
		kept = append(kept, s.filter.Where.Prune(some)...)
	}
	return kept
}

// keep cuts the objects down, in place, to those that match by their records.
func (s *scan) keep(ids []geo.ID, since geo.Time) []geo.ID {
	kept := ids[:0]
	if len(ids) > 0 {
		s.eachRecord(ids, func(l *object.Lookup) {
			if _, ok := s.locate(l, since); ok {
				kept = append(kept, l.ID)
			}
		})
	}
	return kept
}

// states appends the states of those of the objects that are present, kept, not
// older than since and, unless area is nil, inside it.
func (s *scan) states(dst []fixed.State, ids []geo.ID, since geo.Time, area query.Area) []fixed.State {
	n := len(dst)
	dst = slices.Grow(dst, len(ids))[:n+len(ids)]
	s.eachRecord(ids, func(l *object.Lookup) {
		if state := &dst[n]; l.State(state, s.filter) && state.Row.Time >= since && (area == nil || area.Contains(state.Row.Pos)) {
			n++
		}
	})
	return dst[:n]
}
