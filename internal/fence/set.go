package fence

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/tags"
	"github.com/mmgrid/mmgrid/internal/zone"
)

// Present is what a Set asks of the engine's present state.
type Present interface {
	// Carries reports whether the object has all the tags.
	Carries(id geo.ID, tags []string) bool
	// AppendIn appends the newest report of each object in the area.
	AppendIn(dst []fixed.Row, area query.Area) []fixed.Row
}

// A Set is the fences of one engine.
type Set struct {
	Log Log

	present Present
	shards  []scratch

	// To change what follows takes mu and the locks of all shards, so either mu
	// or any one shard's lock is enough to read it.
	mu       sync.RWMutex
	index    *zone.Index
	numbers  map[string]uint32
	fences   []*Fence // by number
	names    []string // by number; spares an event the way through its fence
	tagged   int      // fences that have tags
	vertices int
	stored   int // bytes

	memory atomic.Int64
}

// scratch belongs to whoever holds a shard's lock.
type scratch struct {
	probe  zone.Probe
	events []Event
	_      [64]byte // keeps shards off each other's cache lines
}

// NewSet returns an empty set for an engine of so many shards.
func NewSet(space *fixed.Space, shards int, present Present) *Set {
	return &Set{present: present, shards: make([]scratch, shards), index: zone.NewIndex(space), numbers: map[string]uint32{}}
}

// Watched reports whether changes can give events: there is a fence, and somebody
// has subscribed. The caller holds a shard's lock.
func (s *Set) Watched() bool { return len(s.numbers) > 0 && s.Log.opened.Load() }

// Move logs the events of steps that the caller made under the shard's lock.
func (s *Set) Move(shard int, steps []query.Step) {
	const flushAt = 1024 // events: few enough for the cache, many for one turn of the log's lock
	own := &s.shards[shard]
	events := own.events[:0]
	own.probe.Labels = s.names
	for batch := range slices.Chunk(steps, zone.Batch) {
		for _, c := range s.index.Changes(&own.probe, batch) {
			step := &batch[c.Step]
			if s.tagged > 0 && !s.applies(c.Zone, step.ID) {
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
		}
		if len(events) >= flushAt {
			s.Log.append(events)
			events = events[:0]
		}
	}
	s.Log.append(events)
	own.events = events
}

func (s *Set) applies(number uint32, id geo.ID) bool {
	words := s.fences[number].Tags
	return len(words) == 0 || s.present.Carries(id, words)
}

// Retag logs the events of a change of tags that the caller makes under the
// object's shard's lock. at is the object's newest report.
func (s *Set) Retag(at fixed.Row, before, after []string) {
	var events []Event
	for _, n := range s.index.AppendContaining(nil, at.Pos) {
		switch f := s.fences[n]; {
		case tags.HasAll(before, f.Tags) == tags.HasAll(after, f.Tags):
		case tags.HasAll(after, f.Tags):
			events = append(events, f.event(zone.Enter, at))
		default:
			events = append(events, f.event(zone.Exit, at))
		}
	}
	s.Log.append(events)
}

func (f *Fence) event(kind zone.Kind, at fixed.Row) Event {
	return Event{at.ID, at.Time, at.Pos, f.Name, kind}
}

// Put adds fences of distinct names, or replaces those of the same name, and
// returns those that made a difference. If that would exceed a limit it changes
// nothing. The caller holds all shards' locks.
func (s *Set) Put(fences []*Fence) (changed []*Fence, err error) {
	count, vertices, stored := len(s.numbers), s.vertices, s.stored
	for _, f := range fences {
		if n, known := s.numbers[f.Name]; known {
			old := s.fences[n]
			if old.equal(f) {
				continue
			}
			count, vertices, stored = count-1, vertices-old.vertices, stored-len(old.stored)
		}
		count, vertices, stored = count+1, vertices+f.vertices, stored+len(f.stored)
		changed = append(changed, f)
	}
	if err := CheckSize(count, vertices); err != nil {
		return nil, err
	}
	if stored > MaxStored {
		return nil, fmt.Errorf("that makes %d bytes of names, tags and vertices in all fences and the limit is %d; drop some", stored, MaxStored)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range changed {
		old := s.remove(f.Name)
		s.add(f)
		s.announce(old, f)
	}
	return changed, nil
}

// CheckSize returns why a Set cannot hold so much, or nil if it can.
func CheckSize(fences, vertices int) error {
	if fences > MaxFences {
		return fmt.Errorf("that makes %d fences and the limit is %d; drop some", fences, MaxFences)
	}
	if vertices > MaxVertices {
		return fmt.Errorf("that makes %d vertices in all fences and the limit is %d; simplify the polygons", vertices, MaxVertices)
	}
	return nil
}

// Drop removes a fence, if there is one of that name. The caller holds all
// shards' locks.
func (s *Set) Drop(name string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.remove(name)
	s.announce(old, nil)
	return old != nil
}

func (s *Set) add(f *Fence) {
	n := s.index.Add(f.Region(), f.Shape)
	if int(n) == len(s.fences) {
		s.fences, s.names = append(s.fences, nil), append(s.names, "")
	}
	s.numbers[f.Name], s.fences[n], s.names[n] = n, f, f.Name
	s.count(f, +1)
}

// count adds a fence to the totals, or with a sign of -1 takes it out.
func (s *Set) count(f *Fence, sign int) {
	s.tagged += sign * min(len(f.Tags), 1)
	s.vertices += sign * f.vertices
	s.stored += sign * len(f.stored)
	const perFence, perVertex = 1024, 160 // with their indexes
	s.memory.Add(int64(sign * (perFence + perVertex*f.vertices + len(f.stored))))
}

// Memory returns about how many bytes the fences take. It takes no lock.
func (s *Set) Memory() int64 { return s.memory.Load() }

func (s *Set) remove(name string) *Fence {
	n, known := s.numbers[name]
	if !known {
		return nil
	}
	f := s.fences[n]
	s.index.Remove(n)
	delete(s.numbers, name)
	s.fences[n], s.names[n] = nil, ""
	s.count(f, -1)
	return f
}

// announce logs the events of one fence giving way to another. Either may be nil.
func (s *Set) announce(before, after *Fence) {
	if !s.Log.opened.Load() {
		return
	}
	var events []Event
	difference := func(kind zone.Kind, in, notIn *Fence) {
		if in == nil {
			return
		}
		for _, r := range s.present.AppendIn(nil, in.Shape) {
			if s.holds(in, r) && !s.holds(notIn, r) {
				events = append(events, in.event(kind, r))
			}
		}
	}
	difference(zone.Exit, before, after)
	difference(zone.Enter, after, before)
	s.Log.append(events)
}

func (s *Set) holds(f *Fence, r fixed.Row) bool {
	return f != nil && f.Shape.Contains(r.Pos) && (len(f.Tags) == 0 || s.present.Carries(r.ID, f.Tags))
}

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
	return s.index.Clearance(p, func(n uint32) bool { return s.applies(n, id) })
}
