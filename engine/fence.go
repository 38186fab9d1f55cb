package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// The limits on fences. A polygon has its own, [geo.MaxVertices].
const (
	MaxFences          = fence.MaxFences
	MaxFenceVertices   = fence.MaxVertices // in all fences together
	MaxFenceNameLength = fence.MaxNameLength
	MaxFenceTags       = fence.MaxTags
)

// A Fence is a named region that is watched for the objects that enter, leave or
// cross it. Its members are those of Now().In(Region).Tagged(Tags...).Where(Where).
type Fence struct {
	// Name is UTF-8 text without control characters.
	Name   string
	Region geo.Region
	// Tags, if there are any, limit the fence to the objects that carry them all.
	Tags []string
	// Where limits it to the objects of which a condition is true. A change of values can then
	// cause an event too.
	Where Condition
}

// SetFences adds fences, or replaces those of the same names: all of them, or after
// an error none. Each object that thereby becomes a member gets an [Enter] event,
// and each that ceases to be one an [Exit]. Updates go on while the fences are
// indexed, and wait while those events are worked out. It keeps no reference to its
// arguments.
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
	stopped := func() bool { return e.closed.Load() || ctx.Err() != nil }
	checked, err := e.checkFences(fences, stopped)
	if err == nil {
		err = e.fences.Put(checked, stopped)
	}
	switch {
	case err == nil:
		e.endWrite()
		return nil
	case e.closed.Load():
		return e.errClosed()
	case errors.Is(err, query.ErrStopped):
		return ctx.Err()
	}
	return invalid(err)
}

func (e *Engine) checkFences(fences []Fence, stopped func() bool) ([]*fence.Fence, error) {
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
	checked := make([]*fence.Fence, len(fences))
	return checked, parallel.Each(e.options.Workers, len(fences), func(_, i int) (err error) {
		if stopped() {
			return query.ErrStopped
		}
		f := &fences[i]
		if err := f.Where.Err(); err != nil {
			return fmt.Errorf("fence %.60q: %w", f.Name, err)
		}
		checked[i], err = fence.New(e.space, f.Name, f.Region, f.Tags, f.Where.String())
		return err
	})
}

// DropFence removes a fence and reports whether there was one of that name. Each of
// its members gets an [Exit] event.
func (e *Engine) DropFence(name string) (found bool, err error) {
	if _, err := e.beginErase(); err != nil {
		return false, err
	}
	defer e.endWrite()
	if found, err = e.fences.Drop(name); err != nil || !found && e.closed.Load() {
		return false, e.errClosed()
	}
	return found, nil
}

// Fences returns copies of the fences, by name.
func (e *Engine) Fences() ([]Fence, error) {
	all := e.fences.All()
	if e.closed.Load() { // Asked afterwards, because Close empties the set.
		return nil, e.errClosed()
	}
	fences := make([]Fence, len(all))
	for i, f := range all {
		fences[i] = Fence{Name: f.Name, Region: f.Region(), Tags: slices.Clone(f.Tags)}
		_ = fences[i].Where.UnmarshalText([]byte(f.Where)) // It was printed from a condition.
	}
	slices.SortFunc(fences, func(a, b Fence) int { return cmp.Compare(a.Name, b.Name) })
	return fences, nil
}

// Clearance returns the distance from p to the nearest edge of a fence that applies
// to the object, or +Inf if there is none. Until the fences, its tags or what a
// condition tests change, an
// object that reported p causes no event while it keeps closer to p than that, so it
// may stay silent. The distance is never too great.
func (e *Engine) Clearance(id geo.ID, p geo.Point) (float64, error) {
	if e.closed.Load() {
		return 0, e.errClosed()
	}
	pos, ok := e.space.Pos(p)
	if !ok {
		return 0, invalid(e.space.Check(p))
	}
	clearance := e.fences.Clearance(id, pos)
	if e.closed.Load() { // Close may have emptied the set.
		return 0, e.errClosed()
	}
	// Less what rounding can move p and the next report.
	return max(clearance-2*e.space.StepLength(), 0), nil
}

// snapshotFences returns what writes the present fences to a checkpoint.
func (e *Engine) snapshotFences() record.Source {
	rest := e.fences.All()
	return func(emit record.Emit) bool {
		if n := min(len(rest), recordItems); n > 0 {
			emit(record.Fences, fence.Encode(nil, rest[:n]))
			rest = rest[n:]
		}
		return len(rest) > 0
	}
}

// replayFences causes no event, since nobody can have subscribed yet.
func (e *Engine) replayFences(payload []byte) error {
	fences, err := fence.Decode(e.space, payload)
	if err == nil {
		err = e.fences.Put(fences, e.closed.Load)
	}
	return err
}

// wantedSteps returns where the grid should record its changes, or nil if no fence
// is watched.
func (s *shard) wantedSteps() *[]fixed.Step {
	if s.engine.fences.Watched() {
		return &s.steps
	}
	return nil
}

// notifyFences passes the fences the steps recorded since it last did.
func (s *shard) notifyFences() {
	if len(s.steps) > 0 {
		s.engine.fences.Move(s.steps)
		s.steps = s.steps[:0]
	}
}

// notifyFencesOfTags tells the fences that an object's tags have changed.
func (s *shard) notifyFencesOfTags(id geo.ID, before, after []string) {
	if !s.engine.fences.Watched() {
		return
	}
	if state, ok := s.engine.grid.Get(id); ok && !state.Row.IsTombstone() {
		s.engine.fences.Retag(state.Row, before, after)
	}
}

// fenceHost implements [fence.Host].
type fenceHost struct{ e *Engine }

func (f fenceHost) Carries(id geo.ID, words []string) bool {
	return tags.HasAll(f.e.tags.Of(id), words)
}

func (f fenceHost) Matches(p *values.Predicate, id geo.ID) bool { return f.e.matches(p, id) }

func (f fenceHost) Closed() bool { return f.e.closed.Load() }

func (f fenceHost) AppendIn(dst []fixed.Row, area query.Area, stopped func() bool) ([]fixed.Row, error) {
	states, err := f.e.grid.States(nil, &query.Filter{Area: area, Asker: query.StopFunc(stopped)}, geo.MinTime)
	for _, state := range states {
		dst = append(dst, state.Row)
	}
	return dst, err
}

func (f fenceHost) Exclusively(do func()) {
	f.e.lockAll()
	defer f.e.unlockAll()
	do()
}

func (f fenceHost) Save(kind record.Kind, payload func() []byte) {
	if f.e.started && f.e.options.Dir != "" {
		f.e.journal.AppendShared(kind, payload())
	}
}
