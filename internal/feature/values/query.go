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

	// seqs are those of the shards at the query's start, if it has been noted.
	seqs  []uint64
	share float64 // once it has been estimated
}

// Always is the predicate that is true of everything.
var Always = &Predicate{holdsOfNothing: true}

// Reset starts another query. It keeps only memory.
func (q *Query) Reset(s *Store, p *Predicate) { *q = Query{Store: s, Predicate: p, seqs: q.seqs[:0]} }

// NoteStart must come before the query reads any report that it will settle.
func (q *Query) NoteStart() {
	shards := q.Store.all()
	q.seqs = q.seqs[:0]
	for i := range shards {
		q.seqs = append(q.seqs, shards[i].seq.Load())
	}
}

// isWrittenSince reports whether a shard's seq is from after the query's start.
func (q *Query) isWrittenSince(sh *shard, seq uint64) bool {
	return sh != nil && (sh.index >= len(q.seqs) || seq > q.seqs[sh.index])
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

// Settle implements [query.Condition].
func (q *Query) Settle(row *fixed.Row, t geo.Time) (bool, error) {
	tl := q.NewTimeline()
	defer tl.Release()
	err := tl.Settle(row, t)
	return err == nil && tl.Holds(t, row.Vel), err
}
