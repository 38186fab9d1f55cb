package grid

import (
	"iter"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// Put gives objects of the shard these states, whatever they had. It appends the
// jumps that this makes to steps, if that is not nil.
func (s *Shard) Put(objects []fixed.Object, steps *[]fixed.Step) error {
	if err := s.CheckRoom(len(objects)); err != nil {
		return err
	}
	for some := range slices.Chunk(objects, stageSize) {
		w := s.core.newWriter(steps)
		var ids [stageSize]geo.ID
		for i := range some {
			ids[i] = some[i].Row.ID
			s.layouts[presentIndex].route(w.plan(move{shard: s}), ids[i], some[i].Row.Pos)
		}
		w.lookup.prefetch(s.core, ids[:len(some)])
		w.warm(w.moves)
		w.moves = w.moves[:0]
		for i := range some {
			w.put(s, &some[i])
		}
		if len(some) >= updatesPerChore {
			w.due = append(w.due, s)
		}
		w.finish()
	}
	return nil
}

func (w *writer) put(s *Shard, o *fixed.Object) {
	r := s.objects.Find(o.Row.ID)
	if r.Record == nil {
		r = w.add(s, o.Row.ID)
	}
	from := r.Pos()
	s.touch(r, o.Arrival)
	w.set(s, r, o.State)
	if from == o.Row.Pos {
		w.noteChange(s, r)
	} else {
		w.note(s, r, from, r.Time(), true)
	}
	w.dropIfGone(s, r)
}

// Drop takes objects of the shard out of the present and forgets them. It appends
// their last steps to steps, if that is not nil.
func (s *Shard) Drop(ids []geo.ID, steps *[]fixed.Step) {
	for some := range slices.Chunk(ids, stageSize) {
		w := s.core.newWriter(steps)
		for _, id := range some {
			if r := s.objects.Find(id); r.Record != nil {
				from := r.Pos()
				s.touch(r, 0)
				w.set(s, r, r.State().After(fixed.Tombstone(id, r.Time())))
				w.note(s, r, from, r.Time(), true)
				w.drop(s, r)
			}
		}
		w.finish()
	}
}

// Object returns all that the shard keeps of one of its objects.
func (s *Shard) Object(id geo.ID) (fixed.Object, bool) {
	if r := s.objects.Find(id); r.Record != nil {
		return objectOf(r), true
	}
	return fixed.Object{}, false
}

func objectOf(r object.Ref) fixed.Object {
	return fixed.Object{State: r.State(), Arrival: arrivalOf(r)}
}

func arrivalOf(r object.Ref) geo.Time {
	if heard := r.Arrival(); heard != nil {
		return *heard
	}
	return 0
}

// records yields the record of each of the shard's objects.
func (s *Shard) records() iter.Seq[object.Ref] {
	return func(yield func(object.Ref) bool) {
		t := s.objects.Table()
		for slot := range t.Slots() {
			if r := t.At(slot); r.Record != nil && !yield(r) {
				return
			}
		}
	}
}

// Objects appends all of the shard's objects, absent ones too.
func (s *Shard) Objects(dst []fixed.Object) []fixed.Object {
	for r := range s.records() {
		dst = append(dst, objectOf(r))
	}
	return dst
}

// Silent appends the present objects, or else the absent ones, that were last heard of
// before a time. It also returns when the earliest of the others was.
func (s *Shard) Silent(dst []geo.ID, present bool, before geo.Time) (_ []geo.ID, earliest geo.Time) {
	earliest = math.MaxInt64
	for r := range s.records() {
		switch arrival := arrivalOf(r); {
		case arrival >= max(before, earliest) || present == (r.Pos() == fixed.Nowhere):
		case arrival < before:
			dst = append(dst, r.ID())
		default:
			earliest = arrival
		}
	}
	return dst, earliest
}

// Len returns how many objects the shard has, absent ones too. It needs no lock.
func (s *Shard) Len() int { return s.objects.Len() }
