package engine

import (
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// repair makes the present, history and names of a salvaged engine consistent, filling
// the gaps of each from the others. Nobody else has the engine yet.
func (e *Engine) repair() error {
	if e.history != nil {
		if err := e.repairPresent(); err != nil {
			return err
		}
	}
	for _, s := range e.shards {
		s.mu.Lock()
		objects := s.grid.Objects(nil)
		s.mu.Unlock()
		for _, o := range objects {
			e.repairName(o.Row.ID)
			if err := s.repairHistory(o); err != nil {
				return err
			}
		}
	}
	e.tags.Walk(func(id geo.ID, _ []string) { e.repairName(id) })
	for i := range e.shards {
		for _, id := range e.values.AppendIDs(nil, i) {
			e.repairName(id)
		}
	}
	for note := range e.notes.All() {
		e.repairName(note.ID)
	}
	return nil
}

// repairPresent gives each object its newest entry in history, unless it has a newer one.
func (e *Engine) repairPresent() error {
	tracks, err := e.history.Tracks(geo.MinTime, geo.MaxTime, &query.Filter{})
	if err != nil {
		return err
	}
	now := e.now()
	for part := range tracks.Parts() {
		var putErr error
		readErr := tracks.Read(part, func(track []fixed.Row) bool {
			state := fixed.Unheard(track[0].ID)
			for _, row := range track {
				state = state.After(row)
			}
			if known, ok := e.grid.Get(state.Row.ID); !ok || known.Row.Time < state.Row.Time {
				s := e.shardOf(state.Row.ID)
				putErr = s.locked(func() error { return s.grid.Put([]fixed.Object{{State: state, Arrival: now}}, nil) })
			}
			return putErr == nil
		})
		if err := cmp.Or(readErr, putErr); err != nil {
			return err
		}
	}
	return nil
}

// repairHistory adds an object's newest report to history, if that has lost it.
func (s *shard) repairHistory(o fixed.Object) error {
	if s.engine.history == nil || o.Row.IsTombstone() {
		return nil
	}
	state, _, err := s.engine.history.State(o.Row.ID)
	if err == nil && state.Row != o.Row {
		s.engine.awaitSealing()
		s.mu.Lock()
		defer s.mu.Unlock()
		s.engine.history.Append(s.index, []fixed.Row{o.Row}, o.Arrival)
	}
	return err
}

// repairName makes up a name for a named ID that has lost its own.
func (e *Engine) repairName(id geo.ID) {
	for name := fmt.Sprint("lost-", uint64(id-geo.FirstNamedID)); id >= geo.FirstNamedID && !e.names.Has(id); name += "'" {
		if _, taken := e.names.Lookup(name); !taken {
			e.names.Restore(id, name)
		}
	}
}
