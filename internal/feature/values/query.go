package values

import (
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Query tests a predicate on a store for one query. It implements [query.Condition].
type Query struct {
	Store     *Store
	Predicate *Predicate

	starts []start // by shard, if they have been noted
	share  float64 // once it has been estimated
}

// A start is a shard's counters at a query's start.
type start struct{ seq, erasures uint64 }

// Always is the predicate that is true of everything.
var Always = &Predicate{holdsOfNothing: true}

// Reset starts another query. It keeps only memory.
func (q *Query) Reset(s *Store, p *Predicate) {
	*q = Query{Store: s, Predicate: p, starts: q.starts[:0]}
}

// NoteStart must come before the query reads any report that it will settle or track.
func (q *Query) NoteStart() {
	shards := q.Store.all()
	q.starts = q.starts[:0]
	for i := range shards {
		q.starts = append(q.starts, start{shards[i].seq.Load(), shards[i].erasures.Load()})
	}
}

func (q *Query) startOf(sh *shard) start {
	if sh.index >= len(q.starts) {
		return start{} // The store was unused.
	}
	return q.starts[sh.index]
}

// ReadsVelocity implements [query.Condition].
func (q *Query) ReadsVelocity() bool { return q.Predicate.readsVelocity }

// Holds implements [query.Condition].
func (q *Query) Holds(id geo.ID, vel fixed.Vel) bool { return q.Store.Holds(q.Predicate, id, vel) }

// Prune implements [query.Condition], with group prefetching.
func (q *Query) Prune(ids []geo.ID) []geo.ID {
	const groupSize = 32
	shards, p := q.Store.all(), q.Predicate
	if shards == nil || len(p.names) == 0 {
		return ids[:len(ids)*count(p.holdsOfNothing)]
	}
	var (
		hashes [groupSize]uint64
		tables [groupSize]*table
		room   [2 * groupSize]uintptr
	)
	kept := ids[:0]
	for len(ids) > 0 {
		group, lines := ids[:min(len(ids), groupSize)], room[:0]
		for i, id := range group {
			hashes[i] = sharding.Key(id)
			if tables[i] = shards[sharding.OfKey(hashes[i], len(shards))].table.Load(); tables[i] != nil {
				lines = append(lines, offheap.Address(&tables[i].tags[tables[i].home(hashes[i])]))
			}
		}
		simd.Prefetch(lines)
		lines = lines[:0]
		for i, t := range tables[:len(group)] {
			if t != nil {
				r := t.record(t.guess(hashes[i]))
				lines = append(lines, offheap.Address(&r[idWord]), offheap.Address(&r[headerWords+cellWords*max(t.column(p.names[0]), 0)]))
			}
		}
		simd.Prefetch(lines)
		for i, id := range group {
			if shards[sharding.OfKey(hashes[i], len(shards))].holds(p, id, hashes[i], subject{isRough: true}) {
				kept = append(kept, id)
			}
		}
		ids = ids[len(group):]
	}
	return kept
}

var timelines = sync.Pool{New: func() any { return new(Timeline) }}

// NewTimeline returns an empty timeline of the predicate's attributes and some more, which
// the caller must release.
func (q *Query) NewTimeline(more ...Name) *Timeline {
	tl, _ := timelines.Get().(*Timeline)
	tl.reset(q, more)
	return tl
}

// Timeline implements [query.Condition].
func (q *Query) Timeline(id geo.ID, from, to geo.Time) (query.Timeline, error) {
	tl := q.NewTimeline()
	if err := tl.Load(id, from, to); err != nil {
		tl.Release()
		return nil, err
	}
	return tl, nil
}

// Track implements [query.Condition].
func (q *Query) Track(track []fixed.Row) (query.Timeline, error) {
	tl := q.NewTimeline()
	if err := tl.LoadTrack(track[0].ID, track[0].Time, track[len(track)-1].Time); err != nil {
		tl.Release()
		return nil, err
	}
	for i := 0; i < len(track) && tl.isReread; i++ {
		tl.Refresh(&track[i])
	}
	return tl, nil
}

// Mask implements [query.Condition].
func (q *Query) Mask(track []fixed.Row) error {
	tl, err := q.Track(track)
	if err != nil {
		return err
	}
	defer tl.Release()
	for i := range track {
		if r := &track[i]; !r.IsTombstone() && !tl.Holds(r.Time, r.Vel) {
			r.Pos = fixed.Nowhere
		}
	}
	return nil
}

// Settle implements [query.Condition].
func (q *Query) Settle(row *fixed.Row, t geo.Time) (bool, error) {
	tl := q.NewTimeline()
	defer tl.Release()
	err := tl.Settle(row, t)
	return err == nil && tl.Holds(t, row.Vel), err
}
