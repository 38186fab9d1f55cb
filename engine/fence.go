package engine

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/tags"
)

// wantedSteps returns where the grid should note its changes, or nil if no fence
// is watched.
func (s *shard) wantedSteps() *[]query.Step {
	if s.fences.Watched() {
		return &s.steps
	}
	return nil
}

// announce tells the fences of the steps noted since it last did.
func (s *shard) announce() {
	if len(s.steps) > 0 {
		s.fences.Move(s.index, s.steps)
		s.steps = s.steps[:0]
	}
}

// announceTags tells the fences that an object's tags have changed.
func (s *shard) announceTags(id geo.ID, before, after []string) {
	if !s.fences.Watched() {
		return
	}
	if state, ok := s.grid.Get(id); ok && !state.Row.IsRemoval() {
		s.fences.Retag(state.Row, before, after)
	}
}

// fenced is the present as the fences ask for it.
type fenced struct{ e *Engine }

func (f fenced) Carries(id geo.ID, words []string) bool { return tags.HasAll(f.e.tags.Of(id), words) }

func (f fenced) AppendIn(dst []fixed.Row, area query.Area) []fixed.Row {
	states, _ := f.e.grid.States(nil, &query.Filter{Area: area}, geo.MinTime) // The shards' locks hold Close back.
	for _, state := range states {
		dst = append(dst, state.Row)
	}
	return dst
}
