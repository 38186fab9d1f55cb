package engine

import (
	"maps"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/deadline"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// Expire gives a present object an expiry of its own: it is taken out of the present, in
// the background, once so long has passed by the clock. With 0 it goes at once. Its history
// stays. For an absent object Expire does nothing.
//
// The store keeps the deadline. Reports do not postpone it; another Expire does. Until it
// comes, or [Engine.Persist] or a removal cancels it, ExpireAfter does not apply to the object.
func (e *Engine) Expire(id geo.ID, after time.Duration) error {
	if err := checkDuration("the time until an object expires", after); err != nil {
		return err
	}
	return e.erase(id, func(s *shard, now clockReading) error {
		switch {
		case !s.isPresent(id):
		case after == 0:
			return s.expire([]geo.ID{id})
		default:
			s.changeDeadline(id, now.arrival.Add(after))
			e.host.expiry.task.Wake()
		}
		return nil
	})
}

// Persist cancels an object's own expiry, if it has one. ExpireAfter then applies to it again.
func (e *Engine) Persist(id geo.ID) error {
	return e.erase(id, func(s *shard, _ clockReading) error {
		s.changeDeadline(id, deadline.Never)
		return nil
	})
}

// TTL returns the time that is left of an object's own expiry, and whether it has one.
func (e *Engine) TTL(id geo.ID) (left time.Duration, ok bool, err error) {
	now, s := e.now(), e.shardOf(id)
	if err := s.lock(); err != nil {
		return 0, false, err
	}
	defer s.mu.Unlock()
	at := s.deadlines.Get(id)
	if at == deadline.Never {
		return 0, false, nil
	}
	return max(time.UnixMilli(int64(at)).Sub(time.UnixMilli(int64(now))), 0), true, nil
}

func (s *shard) isPresent(id geo.ID) bool {
	o, ok := s.grid.Object(id)
	return ok && !o.Row.IsTombstone()
}

// changeDeadline is setDeadline with a record in the log.
func (s *shard) changeDeadline(id geo.ID, at geo.Time) {
	if at != s.deadlines.Get(id) {
		s.payload = record.AppendDeadline(s.payload[:0], id, at)
		s.engine.journal.Append(s.index, record.Deadlines, s.payload)
		s.setDeadline(id, at)
	}
}

func (s *shard) setDeadline(id geo.ID, at geo.Time) {
	defer s.countDeadlines(s.deadlines.Memory())
	if s.deadlines.Set(id, at); at != deadline.Never {
		s.engine.due.deadline.lower(at)
	} else if o, ok := s.grid.Object(id); ok {
		s.noteArrival(o.Arrival) // Sweeps have passed over it.
	}
}

// countDeadlines accounts for a change of the queue, which had so many bytes before.
func (s *shard) countDeadlines(before int64) {
	if change := s.deadlines.Memory() - before; change != 0 {
		s.engine.deadlineBytes.Add(change)
	}
}

// cancelIfAbsent ends the deadline of an object that has left the present. That needs no
// record, since replay takes the object out by the same steps.
func (s *shard) cancelIfAbsent(id geo.ID) {
	if s.deadlines.Get(id) != deadline.Never && !s.isPresent(id) {
		defer s.countDeadlines(s.deadlines.Memory())
		s.deadlines.Set(id, deadline.Never)
	}
}

// expireDue expires the shard's objects whose deadline has come, a few for each hold of its lock.
func (s *shard) expireDue(now geo.Time) {
	for more := true; more && s.lock() == nil; {
		before := s.deadlines.Memory()
		due := s.deadlines.TakeDue(nil, now, expiredAtOnce)
		if s.countDeadlines(before); len(due) > 0 && s.expire(due) != nil {
			for _, id := range due {
				s.setDeadline(id, now+1) // A later sweep tries again.
			}
		}
		if more = s.deadlines.Next() <= now; !more {
			s.engine.due.deadline.lower(s.deadlines.Next())
		}
		s.mu.Unlock()
		s.engine.endWrite()
	}
}

func (e *Engine) snapshotDeadlines() record.Source {
	var rest []map[geo.ID]geo.Time
	for i := 0; i < len(e.shards) && e.deadlineBytes.Load() > 0; i++ {
		rest = append(rest, e.shards[i].deadlines.Snapshot())
	}
	return func(emit record.Emit) bool {
		if len(rest) == 0 {
			return false
		}
		var payload []byte
		for some := range slices.Chunk(slices.Collect(maps.Keys(rest[0])), objectsPerRecord) {
			payload = payload[:0]
			for _, id := range some {
				payload = record.AppendDeadline(payload, id, rest[0][id])
			}
			emit(record.Deadlines, payload)
		}
		rest[0], rest = nil, rest[1:]
		return true
	}
}

func (e *Engine) replayDeadlines(payload []byte) error {
	r := record.NewReader(payload)
	for r.More() {
		id, at := geo.ID(r.Uint64()), geo.Time(r.Varint())
		s := e.shardOf(id)
		if s.mu.Lock(); s.isPresent(id) { // It is, unless a salvage has lost it.
			s.setDeadline(id, at)
		}
		s.mu.Unlock()
	}
	return r.Close()
}
