package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fence"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/parallel"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/record"
	"github.com/mmgrid/mmgrid/internal/tags"
)

// The limits on fences. A polygon has its own, [geo.MaxVertices].
const (
	MaxFences          = fence.MaxFences
	MaxFenceVertices   = fence.MaxVertices // in all fences together
	MaxFenceNameLength = fence.MaxNameLength
	MaxFenceTags       = fence.MaxTags
)

// A Fence is a named region that is watched for the objects that enter, leave or
// cross it. Its members are those of Now().In(Region).Tagged(Tags...).
type Fence struct {
	// Name is UTF-8 text without control characters.
	Name   string
	Region geo.Region
	// Tags, if there are any, limit the fence to the objects that carry them all.
	Tags []string
}

// SetFences adds fences, or replaces those of the same names: all of them, or after
// an error none. Each object that thereby becomes a member gets an [Enter] event,
// and each that ceases to be one an [Exit]. Updates wait meanwhile. It keeps no
// reference to its arguments.
func (e *Engine) SetFences(fences ...Fence) error {
	return e.SetFencesContext(context.Background(), fences...)
}

// SetFencesContext is like [Engine.SetFences], but gives up when ctx ends. It then
// returns the context's error, and has changed no fence.
func (e *Engine) SetFencesContext(ctx context.Context, fences ...Fence) error {
	if ctx == nil {
		return invalid(errors.New("the context is nil"))
	}
	if _, err := e.beginWrite(); err != nil {
		return err
	}
	prepared, err := e.prepareFences(fences)
	if err != nil {
		return invalid(err)
	}
	return e.changeFences(func() error {
		if err := ctx.Err(); err != nil {
			return err
		}
		changed, err := e.fences.Put(prepared)
		if len(changed) > 0 && e.options.Dir != "" {
			e.journal.Append(record.Fences, fence.Encode(nil, changed))
		}
		return invalid(err)
	})
}

func (e *Engine) prepareFences(fences []Fence) ([]*fence.Fence, error) {
	vertices := 0
	for _, f := range fences {
		vertices += fence.Vertices(f.Region)
	}
	if err := fence.CheckSize(len(fences), vertices); err != nil {
		return nil, err
	}
	seen := make(map[string]bool, len(fences))
	for _, f := range fences {
		if seen[f.Name] && f.Name != "" {
			return nil, fmt.Errorf("two fences are named %.60q; rename one", f.Name)
		}
		seen[f.Name] = true
	}
	prepared := make([]*fence.Fence, len(fences))
	return prepared, parallel.Each(len(e.shards), len(fences), func(_, i int) (err error) {
		prepared[i], err = fence.New(e.space, fences[i].Name, fences[i].Region, fences[i].Tags)
		return err
	})
}

// DropFence removes a fence and reports whether there was one of that name. Each of
// its members gets an [Exit] event.
func (e *Engine) DropFence(name string) (found bool, err error) {
	if _, err := e.beginErase(); err != nil {
		return false, err
	}
	err = e.changeFences(func() error {
		if found = e.fences.Drop(name); found {
			e.journal.Append(record.DropFence, []byte(name))
		}
		return nil
	})
	return found, err
}

// changeFences calls do while no object can change.
func (e *Engine) changeFences(do func() error) error {
	defer e.endWrite()
	e.lockAll()
	defer e.unlockAll()
	if e.closed.Load() {
		return ErrClosed
	}
	return do()
}

// Fences returns copies of the fences, by name.
func (e *Engine) Fences() ([]Fence, error) {
	if e.closed.Load() {
		return nil, ErrClosed
	}
	all := e.fences.All()
	fences := make([]Fence, len(all))
	for i, f := range all {
		fences[i] = Fence{f.Name, f.Region(), slices.Clone(f.Tags)}
	}
	slices.SortFunc(fences, func(a, b Fence) int { return cmp.Compare(a.Name, b.Name) })
	return fences, nil
}

// Clearance returns the distance from p to the nearest edge of a fence that applies
// to the object, or +Inf if there is none. Until the fences or its tags change, an
// object that reported p causes no event while it keeps closer to p than that, so it
// may stay silent. The distance is never too great.
func (e *Engine) Clearance(id geo.ID, p geo.Point) (float64, error) {
	if e.closed.Load() {
		return 0, ErrClosed
	}
	pos, ok := e.space.Pos(p)
	if !ok {
		return 0, invalid(e.space.Check(p))
	}
	// Less what rounding can move p and the next report.
	return max(e.fences.Clearance(id, pos)-2*e.space.StepLength(), 0), nil
}

// captureFences returns what writes the present fences to a checkpoint.
func (e *Engine) captureFences() func(record.Emit) {
	all := e.fences.All()
	return func(emit record.Emit) {
		var payload []byte
		for some := range slices.Chunk(all, runRows) {
			payload = fence.Encode(payload[:0], some)
			emit(record.Fences, payload)
		}
	}
}

// replayFences causes no event, since nobody can have subscribed yet.
func (e *Engine) replayFences(payload []byte) error {
	fences, err := fence.Decode(e.space, payload)
	if err == nil {
		_, err = e.fences.Put(fences)
	}
	return err
}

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
