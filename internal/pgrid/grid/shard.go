package grid

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/spinlock"
)

const (
	updatesPerChore = 32
	// A shard tells the grid of its updates this many at a time.
	updatesPerCount = 1024
)

// shardPadding makes a Shard a whole number of cache lines.
const shardPadding = 24

// A Shard is a lock stripe: the objects of a range of keys, and the lock that their
// writer holds. There are many more of them than cores, so writers seldom meet.
//
// But for Expect, its methods are for whoever has locked it.
type Shard struct {
	// The first cache line is read by everyone and seldom written.
	objects object.Map
	core    *Core
	node    int // in the core's Nodes

	// An update within a cell writes only the second.
	mu       spinlock.Mutex
	applied  int64
	layouts  [2]*layout // by indexKind: where objects go. The forecast's may be nil.
	snapshot *savedObjects
	present  int64 // stored atomically
	counted  int64 // what core.objects has of present
	hasSwaps bool  // in its limbo

	// Objects with names: now, and the most at once.
	named, mostNamed int32
	chored           int64 // what applied was at the last chores
	migrations       [2]migration
	limbo            limbo
	_                [shardPadding]byte
}

// Lock starts a write, unless the grid is closed.
func (s *Shard) Lock() error {
	s.mu.Lock()
	if s.core.closed.Load() {
		s.mu.Unlock()
		return ErrClosed
	}
	return nil
}

// Mutex returns the lock, for a caller who makes sure by itself that the grid is open.
func (s *Shard) Mutex() *spinlock.Mutex { return &s.mu }

// Unlock ends a write.
func (s *Shard) Unlock() { s.mu.Unlock() }

// Applied returns how many rows the shard has taken in.
func (s *Shard) Applied() int64 { return s.applied }

// MostNamed returns the most objects with names, absent ones too, that it has had at once.
func (s *Shard) MostNamed() int { return int(s.mostNamed) }

// CheckRoom returns an error if so many more objects might not fit.
func (s *Shard) CheckRoom(objects int) error {
	if (s.objects.Len()+objects)*len(s.core.shards) > MaxObjects {
		return errTooMany
	}
	return nil
}

var errTooMany = fmt.Errorf("an engine holds at most %d objects; share them out among several", MaxObjects)

// add gives an object a record, in which it is absent.
func (w *writer) add(s *Shard, id geo.ID) object.Ref {
	r, old := s.objects.Add(id)
	w.retire(s, old)
	if s.snapshot != nil {
		r.ToggleSaved() // It is too new to be in it.
	}
	if id >= geo.FirstNamedID {
		s.named++
		s.mostNamed = max(s.mostNamed, s.named)
	}
	return r
}

// drop forgets an object that is absent.
func (w *writer) drop(s *Shard, r object.Ref) {
	if spot := r.Forecast(); spot != nil && *spot != 0 {
		w.perform(&move{shard: s, ref: r, kind: forecastIndex, id: r.ID()})
	}
	if r.ID() >= geo.FirstNamedID {
		s.named--
	}
	w.retire(s, s.objects.Drop(r))
}

// addPresent counts objects that have come or gone.
func (s *Shard) addPresent(n int64) {
	offheap.Release(&s.present, s.present+n)
	if news := s.present - s.counted; max(news, -news) > s.counted/16 {
		s.counted = s.present
		s.core.objects.Add(news)
		s.core.wakeIfDue()
	}
}

// chores is the work that a shard does after every few updates.
func (w *writer) chores(s *Shard) {
	for kind := range s.migrations {
		w.sweep(s, indexKind(kind), sweepRate*max(int(s.applied-s.chored), updatesPerChore))
	}
	if counts := s.applied/updatesPerCount - s.chored/updatesPerCount; counts > 0 {
		s.core.updates.Add(counts * updatesPerCount)
	}
	s.chored = s.applied
	s.core.wakeIfDue()
}

// count notes some updates, and reports whether chores are due.
func (s *Shard) count(updates int) bool {
	before := s.applied
	s.applied += int64(updates)
	return before^s.applied > s.core.choreMask
}

// free waits for the shard's writer, the last since the core is closed.
func (s *Shard) free() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limbo.filling.empty()
	s.limbo.waiting.empty()
	s.objects.Free()
}
