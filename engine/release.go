package engine

// Names are evicted from a second-chance FIFO queue. They are freed this late because
// programs hold on to IDs: an answer is printed after its object has left, and a vehicle
// that expired overnight reports again.
//
//  1. Whatever leaves a name without reports, values, tags and notes releases it, and so
//     does a refused change. It joins its shard's queue of released names.
//  2. It leaves the queue when twice the fleet has been released after it, in all shards
//     together. The fleet is the most names that were ever in use at once, and the
//     store keeps that number. So a fleet with fixed names never loses one.
//  3. A name that leaves the queue is freed, unless it is in use again.
//  4. A name that was issued and never used is freed only at the memory limit.
//  5. A name is freed under its shard's lock, and never between a change's check of
//     its ID and that change.

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// minReleased is how many names outlast their objects in any engine.
const minReleased = 8192

// free takes objects out of the present and releases them.
func (s *shard) free(ids []geo.ID) error {
	s.beginWatch(ids...)
	s.engine.values.Leave(ids)
	s.grid.Drop(ids, s.wantedSteps())
	s.notifyFences() // Fences may ask for the tags.
	s.endWatch(geo.MinTime)
	err := s.engine.values.Drop(ids)
	for _, id := range ids {
		s.cancelIfAbsent(id)
		s.release(id)
	}
	return err
}

// release frees what is kept by ID of an object that the indexes have let go of.
func (s *shard) release(id geo.ID) {
	if len(s.engine.tags.Of(id)) > 0 {
		s.engine.tags.Set(id, nil)
	}
	s.releaseName(id)
}

// isUnused reports whether nothing but a name is kept of an object. The grid has every
// object that has history.
func (e *Engine) isUnused(id geo.ID) bool {
	return !e.grid.Has(id) && len(e.tags.Of(id)) == 0 && !e.notes.Has(id) && !e.values.Has(id)
}

// releaseIfUnused ends a change that may have left a name with nothing, or been refused.
func (s *shard) releaseIfUnused(id geo.ID) {
	if id >= geo.FirstNamedID && s.engine.isUnused(id) && s.releaseName(id) {
		s.engine.journal.Append(s.index, record.Released, record.AppendIDs(s.payload[:0], id))
	}
}

// releaseRejected is releaseIfUnused for the refused items of a batch.
func (s *shard) releaseRejected(rejected []Rejection, idAt func(index int) geo.ID) {
	for _, r := range rejected {
		s.releaseIfUnused(idAt(r.Index))
	}
}

// releaseRefused is releaseIfUnused for a change that was refused before it took a lock:
// at the memory limit, or because the store has failed.
func (e *Engine) releaseRefused(id geo.ID) {
	if id < geo.FirstNamedID || e.writable() != nil || !e.isUnused(id) {
		return
	}
	if s := e.shardOf(id); s.lock() == nil {
		s.releaseIfUnused(id)
		s.mu.Unlock()
	}
}

// releaseName puts a name in the queue, and reports whether it is new there.
func (s *shard) releaseName(id geo.ID) bool {
	if id < geo.FirstNamedID || !s.engine.names.Release(id) {
		return false
	}
	e := s.engine
	turn := e.releases.Add(1)
	s.released = append(s.released, releasedName{id, turn})
	if !e.started { // Until then, a record that is still to be replayed may use any of them.
		return true
	}
	due := turn - int64(max(2*s.fleetSize(), minReleased))
	s.evictNames(due)
	// Each shard has a turn, since one in which nothing is released would never be due.
	if other := e.shards[turn%int64(len(e.shards))]; due > 0 && other.mu.TryLock() {
		other.evictNames(due)
		other.mu.Unlock()
	}
	return true
}

// A releasedName is an entry of a shard's queue.
type releasedName struct {
	id   geo.ID
	turn int64 // the engine's count of releases when it joined
}

// fleetSize returns the most names that have been in use at once, rounded up
// so that it is seldom logged. Only the grid sees a released name come back into use.
func (s *shard) fleetSize() int {
	// Less four standard deviations, as this shard may have had more than its share.
	own := float64(s.grid.MostNamed())
	share := int(own - 4*math.Sqrt(own))
	if n := max(s.engine.names.InUse()+1, share*len(s.engine.shards)); n > s.engine.names.Peak() {
		s.engine.names.RaisePeak(n + n/16)
		s.engine.journal.AppendShared(record.Fleet, record.AppendCount(nil, s.engine.names.Peak()))
	}
	return s.engine.names.Peak()
}

// evictNames frees the names that were released up to a turn. One that has been looked up
// since gets a second chance, at the back. Only a few do in one call, so that a pass
// through the queue takes a while even if all were looked up; the queue then grows by
// 1/mostRequeued.
func (s *shard) evictNames(due int64) {
	const mostRequeued = 8
	for requeued := 0; len(s.released) > 0 && s.released[0].turn <= due && requeued < mostRequeued; {
		oldest := s.released[0].id
		s.released = s.released[1:]
		if !s.engine.isUnused(oldest) {
			s.engine.names.Keep(oldest)
		} else if !s.engine.names.Evict(oldest) {
			s.released = append(s.released, releasedName{oldest, s.engine.releases.Add(1)})
			requeued++
		}
	}
}

// shedNames is for an engine that is so many bytes over its limit. If unused names can
// make up for that it frees some, oldest first: released ones, then those that only events
// keep, with the events, and last those that wait for a first report. Otherwise it
// frees none, since that would cost programs their IDs and help nobody.
//
// It reads every name. The caller holds no shard's lock.
func (e *Engine) shedNames(excess int64) {
	released, waiting, unused := e.names.Select(e.isUnused)
	limit, spare := e.options.MemoryLimit, unused+e.names.RetiredMemory()-excess
	if excess <= 0 || spare < limit/64 { // With less, the next call would come at once.
		return
	}
	// Half of the spare names stay, since the newest are about to be used.
	goal := e.names.Memory() - excess - min(limit/8, spare/2)
	enough := func() bool { return e.names.Memory() <= goal }
	e.freeNames(released, enough)
	e.fences.Log.Shed(func() bool { return enough() || e.names.RetiredMemory() == 0 })
	e.freeNames(waiting, enough)
	for _, s := range e.shards {
		s.mu.Lock()
		kept := slices.DeleteFunc(slices.Clone(s.released), func(r releasedName) bool { return !e.names.Has(r.id) })
		s.released = slices.Clone(kept) // A snapshot may be reading the old queue.
		s.mu.Unlock()
	}
}

// freeNames frees those of the names that are still unused, until that is enough.
func (e *Engine) freeNames(ids []geo.ID, enough func() bool) {
	for _, id := range ids {
		s := e.shardOf(id)
		if enough() || s.lock() != nil {
			return
		}
		if e.isUnused(id) {
			e.journal.Append(s.index, record.Erased, record.AppendIDs(s.payload[:0], id))
			e.names.Free(id)
		}
		s.mu.Unlock()
	}
}
