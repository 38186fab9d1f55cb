package fence

// A change of fences is prepared and then committed, so that updates wait as little as
// possible.
//
//  1. Regions are indexed with no lock held.
//  2. The change locks Set.changing, so that no other alters the table meanwhile.
//     If it is large, it builds a new table beside the one that updates still read.
//  3. Under the locks of all shards it works out its events, which depend on where
//     the objects are at that moment.
//  4. Still under those, it commits: it alters or replaces the table, and logs the
//     events.
//
// Nothing is visible before 4, so up to then a change may be stopped.

import (
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A change is large if it has more than fewSwaps, and swaps more than one fence in
// largeShare. The second keeps the cost of new tables linear in the swaps.
const fewSwaps, largeShare = 1024, 4

// A swap replaces one fence with another of its name. Either may be nil.
type swap struct {
	before, after *Fence
}

// Put adds fences of distinct names, or replaces those of the same name. It takes
// the fences over. If that would exceed a limit it changes nothing, and nor does it
// if it gives up with [query.ErrStopped] because stopped is true, as it must be
// once the host has closed.
func (s *Set) Put(fences []*Fence, stopped func() bool) error {
	if err := s.prepare(fences, stopped); err != nil {
		return err
	}
	s.changing.Lock()
	defer s.changing.Unlock()
	var swaps []swap
	var changed []*Fence
	count, vertices, stored := len(s.numbers), s.vertices, s.stored
	for _, f := range fences {
		old := s.find(f.Name)
		if old != nil {
			if old.equal(f) {
				continue
			}
			count, vertices, stored = count-1, vertices-old.vertices, stored-len(old.stored)
		}
		count, vertices, stored = count+1, vertices+f.vertices, stored+len(f.stored)
		swaps, changed = append(swaps, swap{old, f}), append(changed, f)
	}
	if err := CheckSize(count, vertices); err != nil || len(swaps) == 0 {
		return err
	}
	if stored > MaxStored {
		return fmt.Errorf("that makes %d bytes of names, tags and vertices in all fences and the limit is %d; drop some", stored, MaxStored)
	}
	return s.change(swaps, stopped, record.Fences, func() []byte { return Encode(nil, changed) })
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

// Drop removes a fence, if there is one of that name. If the host closes first, it
// gives up with [query.ErrStopped].
func (s *Set) Drop(name string) (found bool, err error) {
	s.changing.Lock()
	defer s.changing.Unlock()
	old := s.find(name)
	if old == nil {
		return false, nil
	}
	err = s.change([]swap{{before: old}}, s.host.Closed, record.DropFence, func() []byte { return []byte(name) })
	return err == nil, err
}

// Close lets go of the fences. The host has closed, and saves nothing more.
func (s *Set) Close() {
	s.changing.Lock()
	defer s.changing.Unlock()
	s.host.Exclusively(func() {
		s.commit(nil, newTable(s.space))
	})
}

// prepare indexes the fences' regions. A fence that the Set has already is not
// indexed again.
func (s *Set) prepare(fences []*Fence, stopped func() bool) error {
	return parallel.Each(s.workers, len(fences), func(_, i int) error {
		if stopped() {
			return query.ErrStopped
		}
		f := fences[i]
		s.mu.RLock()
		old := s.find(f.Name)
		s.mu.RUnlock()
		if old != nil && old.equal(f) {
			f.zone = old.zone
			return nil
		}
		return f.prepare(s.space, stopped)
	})
}

// change makes the swaps and saves a record of them. The caller holds s.changing.
func (s *Set) change(swaps []swap, stopped func() bool, kind record.Kind, payload func() []byte) (err error) {
	var next *table
	if s.wantsNewTable(swaps) {
		if next, err = s.tableAfter(swaps, stopped); err != nil {
			return err
		}
	}
	s.host.Exclusively(func() {
		var events []Event
		var rest []swap
		if events, rest, err = s.planEvents(swaps, stopped); err != nil {
			return
		}
		s.commit(swaps, next)
		s.host.Save(kind, payload)
		s.publish(events)
		for _, w := range rest {
			events, closed := s.appendEvents(nil, w, s.Log.closed.Load)
			if closed != nil {
				return // Nobody can read them any more.
			}
			s.publish(events)
		}
	})
	return err
}

// wantsNewTable reports whether the change is large, or would leave the table with
// more garbage than fences.
func (s *Set) wantsNewTable(swaps []swap) bool {
	live, removed := len(s.numbers), s.removed
	if len(swaps) > max(fewSwaps, live/largeShare) {
		return true
	}
	for _, w := range swaps {
		if w.before != nil {
			live, removed = live-1, removed+1
		}
		if w.after != nil {
			live++
		}
	}
	return removed > live
}

// tableAfter returns a new table of the fences as they are after the swaps.
func (s *Set) tableAfter(swaps []swap, stopped func() bool) (*table, error) {
	fences := slices.Clone(s.fences)
	for _, w := range swaps {
		if w.before != nil {
			fences[s.numbers[w.before.Name]] = w.after
		} else {
			fences = append(fences, w.after)
		}
	}
	next := newTable(s.space)
	for _, f := range fences {
		if stopped() {
			return nil, query.ErrStopped
		}
		if f != nil {
			next.add(f)
		}
	}
	return next, nil
}

// commit puts next in place of the table, or without one makes the swaps in place.
func (s *Set) commit(swaps []swap, next *table) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if next != nil {
		s.table = *next
	} else {
		s.apply(swaps)
	}
	s.held.Store(s.memory())
}

// planEvents works out the events of all swaps while the change can still be stopped.
// To bound its memory, it keeps them only until it has as many as the log does, and
// returns the rest of the swaps. Their events must be worked out again after the
// commit, which takes no longer than it did here.
func (s *Set) planEvents(swaps []swap, stopped func() bool) (events []Event, rest []swap, err error) {
	if stopped() {
		return nil, nil, query.ErrStopped
	}
	if !s.isRead() {
		return nil, nil, nil
	}
	for rest = swaps; len(rest) > 0 && len(events) < Kept && err == nil; rest = rest[1:] {
		events, err = s.appendEvents(events, rest[0], stopped)
	}
	var unkept []Event
	for i := 0; i < len(rest) && err == nil; i++ {
		unkept, err = s.appendEvents(unkept[:0], rest[i], stopped)
	}
	return events, rest, err
}

// appendEvents appends an Exit for each member that a swap loses, and then an Enter
// for each that it gains.
func (s *Set) appendEvents(dst []Event, w swap, stopped func() bool) ([]Event, error) {
	dst, err := s.appendDifference(dst, zone.Exit, w.before, w.after, stopped)
	if err != nil {
		return dst, err
	}
	return s.appendDifference(dst, zone.Enter, w.after, w.before, stopped)
}

func (s *Set) appendDifference(dst []Event, kind zone.Kind, in, notIn *Fence, stopped func() bool) ([]Event, error) {
	if in == nil {
		return dst, nil
	}
	rows, err := s.host.AppendIn(nil, in.zone.Shape(), stopped)
	for _, r := range rows {
		if stopped() {
			return dst, query.ErrStopped
		}
		if s.holds(in, r) && !s.holds(notIn, r) {
			dst = append(dst, in.event(kind, r))
		}
	}
	return dst, err
}

func (s *Set) holds(f *Fence, r fixed.Row) bool {
	return f != nil && f.zone.Shape().Contains(r.Pos) && s.carries(f, r.ID) && s.matches(f, r.ID)
}
