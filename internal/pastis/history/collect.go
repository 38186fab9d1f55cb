package history

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A collector reads objects' rows from many sources, which are in arrival order.
// What it returns lasts until its next call.
type collector struct {
	shards int
	// filter, unless it is nil, is asked between sources whether to stop.
	filter  *query.Filter
	sorter  track.Sorter
	scan    track.PrunedScan
	rows    []fixed.Row
	ids     []geo.ID
	indexes []int
}

var collectors = sync.Pool{New: func() any { return new(collector) }}

func (c *Core) collector() *collector {
	g := collectors.Get().(*collector)
	g.shards = len(c.shards)
	return g
}

// collectorFor returns a collector that stops with a query.
func (c *Core) collectorFor(f *query.Filter) *collector {
	g := c.collector()
	g.filter = f
	return g
}

func (g *collector) done() {
	if g.filter = nil; !query.Oversized(g.rows) {
		collectors.Put(g)
	}
}

func (g *collector) stopped() bool { return g.filter != nil && g.filter.Stopped() }

func (g *collector) mayHold(s *source, id geo.ID) bool {
	return s.shard == allShards || s.shard == sharding.Of(id, g.shards)
}

// part returns the tracks of a part within the span.
func (g *collector) part(sources []source, part track.Part, span track.Span) (_ []fixed.Row, err error) {
	g.rows = g.rows[:0]
	for i := range sources {
		if s := &sources[i]; s.overlaps(span) {
			if g.rows, err = s.rows(g.rows, part, span); err != nil {
				return nil, err
			} else if g.stopped() {
				return nil, query.ErrStopped
			}
		}
	}
	return g.sorter.Tracks(g.rows, part), nil
}

// objects returns the tracks of distinct objects within the span.
func (g *collector) objects(sources []source, ids []geo.ID, span track.Span) (_ []fixed.Row, err error) {
	g.rows = g.rows[:0]
	for i := range sources {
		s := &sources[i]
		if !s.overlaps(span) {
			continue
		}
		g.ids = slices.DeleteFunc(append(g.ids[:0], ids...), func(id geo.ID) bool { return !g.mayHold(s, id) })
		if g.rows, err = s.rowsOf(g.rows, g.ids, span); err != nil {
			return nil, err
		} else if g.stopped() {
			return nil, query.ErrStopped
		}
	}
	return g.sorter.Tracks(g.rows, track.Part{}), nil
}

// newest sets found[i] to the last row of ids[i] within the span, or to notFound.
// It goes from the latest arrivals back, and asks a source only about the objects
// for which it could have something newer.
func (g *collector) newest(found []fixed.Row, sources []source, ids []geo.ID, span track.Span) error {
	for i := range found {
		found[i] = notFound
	}
	for i := len(sources) - 1; i >= 0; i-- {
		s := &sources[i]
		if !s.overlaps(span) {
			continue
		}
		latest := min(s.bounds().To, span.To)
		g.ids, g.indexes = g.ids[:0], g.indexes[:0]
		for j, id := range ids {
			if found[j].Time < latest && g.mayHold(s, id) {
				g.ids, g.indexes = append(g.ids, id), append(g.indexes, j)
			}
		}
		g.rows = slices.Grow(g.rows[:0], len(g.ids))[:len(g.ids)]
		if err := s.newest(g.rows, g.ids, span); err != nil {
			return err
		} else if g.stopped() {
			return query.ErrStopped
		}
		for k, j := range g.indexes {
			if g.rows[k].Time > found[j].Time {
				found[j] = g.rows[k]
			}
		}
		// Only what is newer than the oldest so far can change anything.
		oldest := span.To
		for j := range found {
			oldest = min(oldest, found[j].Time)
		}
		span.From = max(span.From, oldest+1)
	}
	return nil
}

func (g *collector) newestOne(sources []source, id geo.ID, span track.Span) (fixed.Row, error) {
	var found [1]fixed.Row
	err := g.newest(found[:], sources, []geo.ID{id}, span)
	return found[0], err
}
