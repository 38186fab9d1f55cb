package fence

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A Host is the engine of a Set.
type Host interface {
	// Carries reports whether the object has all the tags.
	Carries(id geo.ID, tags []string) bool
	// Matches reports whether a predicate is true of the object. The caller holds its shard's lock.
	Matches(p *values.Predicate, id geo.ID) bool
	// AppendIn appends the newest report of each object in the area, or gives up
	// with [query.ErrStopped].
	AppendIn(dst []fixed.Row, area query.Area, stopped func() bool) ([]fixed.Row, error)
	// Exclusively calls do under the locks of all shards.
	Exclusively(do func())
	// Save adds a record to the store, if there is one.
	Save(kind record.Kind, payload func() []byte)
	// Closed reports whether the engine has closed.
	Closed() bool
}

// A Set is the fences of one engine.
type Set struct {
	Log Log

	space   *fixed.Space
	host    Host
	workers int // that may share a large change

	// See Join.
	union      *Log
	collection string
	nameOf     func(geo.ID) string

	// To change the table takes changing, the locks of all shards and mu, in that
	// order. So any one of them is enough to read it.
	changing sync.Mutex
	mu       sync.RWMutex
	table

	held atomic.Int64 // the table's memory
}

// scratch is the working memory of one call of Move.
type scratch struct {
	probe  zone.Probe
	events []Event
	spans  []shape.Span
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

// NewSet returns an empty set.
func NewSet(space *fixed.Space, workers int, host Host) *Set {
	return &Set{workers: workers, space: space, host: host, table: *newTable(space)}
}

// Watched reports whether changes can give events: there is a fence, and somebody
// has subscribed. The caller holds a shard's lock.
func (s *Set) Watched() bool { return len(s.numbers) > 0 && s.isRead() }

// Move logs the events of steps that the caller made under the locks of their shards.
func (s *Set) Move(steps []fixed.Step) {
	const flushAt = 1024          // events: few enough for the cache, enough to amortise the log's lock
	const mostKept = 16 * flushAt // the memory limit does not count this buffer
	own, _ := scratches.Get().(*scratch)
	events := own.events[:0]
	own.probe.Labels = s.names
	for batch := range slices.Chunk(steps, zone.Batch) {
		for _, c := range s.index.Changes(&own.probe, batch) {
			step := &batch[c.Step]
			if s.tagged > 0 && !s.reports(s.fences[c.Zone], c.Kind, step.ID) {
				continue
			}
			pos := step.To
			if pos == fixed.Nowhere {
				pos = step.From
			}
			// Set in place: copying a whole event just after its fields would stall.
			events = append(events, Event{})
			e := &events[len(events)-1]
			e.ID, e.Time, e.Pos, e.Fence, e.Kind = step.ID, step.Time, pos, s.names[c.Zone], c.Kind
			if c.Kind == zone.Cross {
				e.noteCross(s.space, s.index.Shape(c.Zone), step, &own.spans)
			}
		}
		if len(events) >= flushAt {
			s.publish(events)
			events = events[:0]
		}
	}
	s.publish(events)
	if own.events, own.probe.Labels = events, nil; cap(events) <= mostKept {
		scratches.Put(own)
	}
}

// reports tells whether Move logs an event. For a fence with a condition, [Set.Reconcile]
// logs those of membership.
func (s *Set) reports(f *Fence, kind zone.Kind, id geo.ID) bool {
	return (f.predicate == nil || kind == zone.Cross) && s.carries(f, id) && s.matches(f, id)
}

func (s *Set) carries(f *Fence, id geo.ID) bool {
	return len(f.Tags) == 0 || s.host.Carries(id, f.Tags)
}

func (s *Set) matches(f *Fence, id geo.ID) bool {
	return f.predicate == nil || s.host.Matches(f.predicate, id)
}

// Retag logs the events of a change of tags that the caller makes under the
// object's shard's lock. at is the object's newest report.
func (s *Set) Retag(at fixed.Row, before, after []string) {
	var events []Event
	for _, n := range s.index.AppendContaining(nil, at.Pos) {
		switch f := s.fences[n]; {
		case tags.HasAll(before, f.Tags) == tags.HasAll(after, f.Tags) || !s.matches(f, at.ID):
		case tags.HasAll(after, f.Tags):
			events = append(events, f.event(zone.Enter, at))
		default:
			events = append(events, f.event(zone.Exit, at))
		}
	}
	s.publish(events)
}

func (f *Fence) event(kind zone.Kind, at fixed.Row) Event {
	return Event{ID: at.ID, Time: at.Time, Pos: at.Pos, Fence: f.Name, Kind: kind}
}

// Memory returns the bytes that the fences take. It takes no lock.
func (s *Set) Memory() int64 { return s.held.Load() }

// All returns the fences, in no order.
func (s *Set) All() []*Fence {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.DeleteFunc(slices.Clone(s.fences), func(f *Fence) bool { return f == nil })
}

// Clearance returns the distance from p to the nearest edge of a fence whose
// tags the object carries, or +Inf.
func (s *Set) Clearance(id geo.ID, p fixed.Pos) float64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.index.Clearance(p, func(n uint32) bool { return s.carries(s.fences[n], id) })
}
