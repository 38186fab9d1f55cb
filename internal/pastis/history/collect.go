package history

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A collector reads objects' rows from many sources, which are in arrival order.
// What it returns lasts until its next call.
type collector struct {
	// filter, unless it is nil, is polled for cancellation between sources.
	filter  *query.Filter
	sorter  track.Sorter
	scan    track.PrunedScan
	rows    []fixed.Row
	ids     []geo.ID
	indexes []int
}

var collectors = sync.Pool{New: func() any { return new(collector) }}

func (c *Core) collector() *collector { return collectors.Get().(*collector) }

// collectorFor returns a collector that stops with a query.
func (c *Core) collectorFor(f *query.Filter) *collector {
	col := c.collector()
	col.filter = f
	return col
}

func (col *collector) done() {
	if col.filter = nil; !query.Oversized(col.rows) {
		collectors.Put(col)
	}
}

func (col *collector) stopped() bool { return col.filter != nil && col.filter.Stopped() }

// gather sets col.rows to what read appends for each source that overlaps the span.
//
// It reads the runs newest first. A writer may add a row to a frozen run and then one to
// the next, and the other order could find the second without the first.
func (col *collector) gather(sources []source, span track.Span, read func(dst []fixed.Row, s *source) ([]fixed.Row, error)) error {
	col.rows = col.rows[:0]
	one := func(s *source) (err error) {
		if !s.overlaps(span) {
			return nil
		} else if col.rows, err = read(col.rows, s); err == nil && col.stopped() {
			return query.ErrStopped
		}
		return err
	}
	for len(sources) == 1 || len(sources) > 1 && sources[0].isSegment() {
		if err := one(&sources[0]); err != nil {
			return err
		}
		sources = sources[1:]
	}
	first := len(col.rows)
	for i := range slices.Backward(sources) {
		start := len(col.rows)
		if err := one(&sources[i]); err != nil {
			return err
		}
		slices.Reverse(col.rows[start:])
	}
	slices.Reverse(col.rows[first:])
	return nil
}

// part returns the tracks of a part within the span.
func (col *collector) part(sources []source, part track.Part, span track.Span) ([]fixed.Row, error) {
	if len(sources) == 1 && !sources[0].isSegment() && span == track.Always {
		if tracks, ok := sources[0].run().Tracks(&col.sorter, part); ok {
			return tracks, nil
		}
	}
	err := col.gather(sources, span, func(dst []fixed.Row, s *source) ([]fixed.Row, error) {
		if !s.part.Overlaps(part) {
			return dst, nil
		}
		return s.rows(dst, part, span)
	})
	if err != nil {
		return nil, err
	}
	return col.sorter.Tracks(col.rows, part), nil
}

// objects returns the tracks of distinct objects within the span.
func (col *collector) objects(sources []source, ids []geo.ID, span track.Span) ([]fixed.Row, error) {
	err := col.gather(sources, span, func(dst []fixed.Row, s *source) ([]fixed.Row, error) {
		col.ids = slices.DeleteFunc(append(col.ids[:0], ids...), func(id geo.ID) bool { return !s.part.Has(track.Key(id)) })
		return s.rowsOf(dst, col.ids, span)
	})
	if err != nil {
		return nil, err
	}
	return col.sorter.Tracks(col.rows, track.Part{}), nil
}

// newest sets found[i] to the last row of ids[i] within the span, or to notFound.
// It goes from the latest arrivals back, and asks a source only about the objects
// for which it could have something newer.
func (col *collector) newest(found []fixed.Row, sources []source, ids []geo.ID, span track.Span) error {
	for i := range found {
		found[i] = notFound
	}
	for i := len(sources) - 1; i >= 0; i-- {
		s := &sources[i]
		if !s.overlaps(span) {
			continue
		}
		latest := min(s.bounds().To, span.To)
		col.ids, col.indexes = col.ids[:0], col.indexes[:0]
		for j, id := range ids {
			if found[j].Time < latest && s.part.Has(track.Key(id)) {
				col.ids, col.indexes = append(col.ids, id), append(col.indexes, j)
			}
		}
		col.rows = slices.Grow(col.rows[:0], len(col.ids))[:len(col.ids)]
		if err := s.newest(col.rows, col.ids, span); err != nil {
			return err
		} else if col.stopped() {
			return query.ErrStopped
		}
		for k, j := range col.indexes {
			if col.rows[k].Time > found[j].Time {
				found[j] = col.rows[k]
			}
		}
		// Shrink the span: only a row newer than the oldest result can replace one.
		oldest := span.To
		for j := range found {
			oldest = min(oldest, found[j].Time)
		}
		span.From = max(span.From, oldest+1)
	}
	return nil
}

func (col *collector) newestOne(sources []source, id geo.ID, span track.Span) (fixed.Row, error) {
	var found [1]fixed.Row
	err := col.newest(found[:], sources, []geo.ID{id}, span)
	return found[0], err
}
