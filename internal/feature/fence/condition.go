package fence

// A report can change an object's position, velocity and values at once, and a step tells only
// of the first. So for fences with a condition the events are the difference between two
// lists of memberships, from before the change and from after it.

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// WatchesConditions is [Set.Watched] for the fences that have a condition.
func (s *Set) WatchesConditions() bool { return s.conditional > 0 && s.Watched() }

// AppendMemberships appends the fences with a condition that an object is a member of, given
// its newest entry. The caller holds its shard's lock.
func (s *Set) AppendMemberships(dst []uint32, at fixed.Row) []uint32 {
	if at.IsTombstone() {
		return dst
	}
	known := len(dst)
	dst = s.index.AppendContaining(dst, at.Pos)
	members := slices.DeleteFunc(dst[known:], func(n uint32) bool {
		f := s.fences[n]
		return f.predicate == nil || !s.carries(f, at.ID) || !s.matches(f, at.ID)
	})
	slices.Sort(members)
	return dst[:known+len(members)]
}

// Reconcile logs the events of a change that took an object from some memberships, and from
// one newest entry to another. They are dated t, unless the entry is later. The caller has
// held the shard's lock since before the change.
func (s *Set) Reconcile(before []uint32, from, to fixed.Row, t geo.Time) {
	var room [16]uint32
	after := s.AppendMemberships(room[:0], to)
	if slices.Equal(before, after) {
		return
	}
	if to.Time < geo.MinTime { // It has been freed.
		to.Time = from.Time
	}
	if to.Time = max(to.Time, t); to.IsTombstone() {
		to.Pos = from.Pos
	}
	var events []Event
	appendMissing := func(kind zone.Kind, some, from []uint32) {
		for _, n := range some {
			if _, found := slices.BinarySearch(from, n); !found {
				events = append(events, s.fences[n].event(kind, to))
			}
		}
	}
	appendMissing(zone.Exit, before, after)
	appendMissing(zone.Enter, after, before)
	s.publish(events)
}
