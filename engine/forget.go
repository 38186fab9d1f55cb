package engine

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// Forget erases the object's reports, values and notes from one time to another,
// both included, as if they had never arrived. If its newest report was among them, the
// object goes back to the newest that is left; without history none is, and the
// object is freed.
//
// Reports that arrive afterwards are kept, whatever their time. The bytes leave the
// store at the next compaction, which [Engine.Compact] forces.
func (e *Engine) Forget(id geo.ID, from, to geo.Time) error {
	return e.eraseBetweenCuts(id, func(s *shard) error {
		if err := checkInterval(from, to); err != nil || e.isUnissued(id) {
			return err
		}
		if err := s.forget(id, clampTime(from), clampTime(to)); err != nil {
			return err
		}
		e.journal.Append(s.index, record.Forget, record.AppendForget(nil, id, from, to))
		return nil
	})
}

// Erase takes away all that is kept of an object: its reports, removals, values, notes,
// tags and name. They leave every answer at once, and the store at the next compaction,
// which [Engine.Compact] forces. It works at the memory limit, and for an unknown ID
// it does nothing.
//
// A named ID is refused from then on, and [Engine.ID] issues a new one for the name.
//
// The object gets an [Exit] from each fence that it was in. Events are not taken
// back: those that are kept, in memory only, keep their name and position.
func (e *Engine) Erase(id geo.ID) error {
	return e.eraseBetweenCuts(id, func(s *shard) error {
		if e.isUnissued(id) {
			return nil
		}
		return s.eraseObject(id)
	})
}

// isUnissued reports whether an ID is yet to be given to a name. No change to it may be
// logged, since that could be replayed after the name.
func (e *Engine) isUnissued(id geo.ID) bool { return id >= e.names.Next() }

// eraseBetweenCuts is erase for a change that may alter sealed history, and so must not
// run while a checkpoint or backup waits for its segments.
func (e *Engine) eraseBetweenCuts(id geo.ID, do func(*shard) error) error {
	if _, err := e.beginErase(); err != nil {
		return err
	}
	defer e.endWrite()
	return public(e.journal.BetweenCuts(func() error {
		s := e.shardOf(id)
		if err := s.lock(); err != nil {
			return err
		}
		defer s.mu.Unlock()
		return do(s)
	}))
}

func (s *shard) eraseObject(id geo.ID) error {
	s.engine.notes.Forget(id, geo.MinTime, geo.MaxTime)
	if s.engine.history != nil {
		if err := s.engine.history.Forget(id, geo.MinTime, geo.MaxTime); err != nil {
			return err
		}
	}
	if err := s.free([]geo.ID{id}); err != nil {
		return err
	}
	// Logged first, or a crash could keep the name's next ID and leave this object nameless.
	s.engine.journal.Append(s.index, record.Erased, record.AppendIDs(s.payload[:0], id))
	s.engine.names.Free(id)
	return nil
}

func (s *shard) forget(id geo.ID, from, to geo.Time) error {
	defer s.releaseIfUnused(id)
	s.beginWatch(id)
	defer s.endWatch(geo.MinTime)
	defer s.notifyFences()
	defer s.cancelIfAbsent(id)
	e := s.engine
	e.notes.Forget(id, from, to)
	object, known := s.grid.Object(id)
	if t := object.Row.Time; e.history == nil && known && from <= t && t <= to {
		return s.free([]geo.ID{id})
	}
	return e.values.Forget(id, from, to, func() error {
		if e.history == nil {
			return s.forgetPrevious(object, known, from, to)
		}
		return s.forgetReports(id, object, known, from, to)
	})
}

// forgetReports erases from history, and gives the present what is left.
func (s *shard) forgetReports(id geo.ID, object fixed.Object, known bool, from, to geo.Time) error {
	before, _, err := s.engine.history.State(id)
	if err != nil {
		return err
	}
	if err := s.engine.history.Forget(id, from, to); err != nil || !known {
		return err
	}
	after, left, err := s.engine.history.State(id)
	switch {
	case err != nil:
		return err
	case left && after == before && !hasPreviousIn(object.State, from, to):
		return nil
	case !left:
		s.grid.Drop([]geo.ID{id}, s.wantedSteps())
		return nil
	case object.Row.IsTombstone() && !before.Row.IsTombstone():
		after = after.After(expiry(after)) // It had expired, of which history knows nothing.
	}
	object.State = after
	return s.grid.Put([]fixed.Object{object}, s.wantedSteps())
}

// forgetPrevious is forgetReports without history, for an object whose newest report stays.
func (s *shard) forgetPrevious(object fixed.Object, known bool, from, to geo.Time) error {
	if known && hasPreviousIn(object.State, from, to) {
		object.PrevPos, object.PrevTime = fixed.Nowhere, fixed.Unheard(0).PrevTime
		return s.grid.Put([]fixed.Object{object}, nil)
	}
	return nil
}

// hasPreviousIn reports whether the earlier of a state's two reports is in an interval.
// The present keeps that one for its velocity, even after retention has taken it from history.
func hasPreviousIn(s fixed.State, from, to geo.Time) bool {
	return s.PrevPos != fixed.Nowhere && from <= s.PrevTime && s.PrevTime <= to
}
