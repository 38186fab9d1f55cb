package grid

import (
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A writer is one call that changes the shards which its caller has locked. It gathers
// the work that is best done for many objects at once, or not in the middle of an update.
type writer struct {
	core  *Core
	steps *[]fixed.Step // where the caller wants them, if it does

	// disturbed is set by a change after which a plan cannot be trusted.
	disturbed bool

	changed []change    // for the forecast to follow
	swaps   []shardSwap // that await step 4
	due     []*Shard    // for chores
	retired []*Shard    // that have put a table in limbo

	// Scratch space.
	plans  []plan
	tags   []uintptr
	hints  []move
	lookup lookup
	moves  []move
	lines  []uintptr
}

type change struct {
	shard *Shard
	ref   object.Ref
	id    geo.ID
}

type shardSwap struct {
	shard *Shard
	swap
}

var writers = sync.Pool{New: func() any { return new(writer) }}

func (c *Core) newWriter(steps *[]fixed.Step) *writer {
	w, _ := writers.Get().(*writer)
	w.core, w.steps, w.disturbed = c, steps, false
	return w
}

// finish does the work that has gathered, and ends the writer.
func (w *writer) finish() {
	if len(w.changed) > 0 {
		w.reforecast()
	}
	for _, s := range w.due {
		w.chores(s)
	}
	if len(w.swaps) > 0 {
		w.finishSwaps()
	}
	for _, s := range w.retired {
		if !s.reclaimBoth() {
			w.core.janitor.arm()
		}
	}
	w.core, w.steps, w.due, w.retired = nil, nil, w.due[:0], w.retired[:0]
	writers.Put(w)
}

// retire frees a table, if it is not nil, once no reader can hold it and no guess of
// this writer's does.
func (w *writer) retire(s *Shard, t *object.Table) {
	if t != nil {
		w.disturbed = true
		s.limbo.filling.tables, w.retired = append(s.limbo.filling.tables, t), append(w.retired, s)
	}
}

// Expect starts on the cache misses of an update that the caller is about to make alone,
// so that they overlap with its other work. It needs no lock.
func (s *Shard) Expect(id geo.ID) object.Hash {
	h := object.HashOf(id)
	s.objects.Table().Expect(h, offheap.Address(&s.mu))
	return h
}

// ApplyOne is [Shard.Apply] for one row, given what Expect returned for it.
func (s *Shard) ApplyOne(row *fixed.Row, h object.Hash, arrival geo.Time, steps *[]fixed.Step) {
	r, c, due := s.objects.Table().Find(row.ID, h), s.core, s.count(1)
	done := steps == nil && s.layouts[forecastIndex] == nil && s.snapshot == nil && r.Record != nil &&
		row.Time > r.Time() && s.layouts[presentIndex].stays(r.Record, row.Pos) && r.AdvanceInCell(row, c.handles.Slot(r.Handle(), 0))
	if done {
		if heard := r.Arrival(); heard != nil {
			*heard = arrival
		}
		if !due {
			return
		}
	}
	w := c.newWriter(steps)
	if due {
		w.due = append(w.due, s)
	}
	if !done {
		w.update(s, row, r, w.expectMove(s, row, r), arrival)
	}
	w.finish()
}

// update applies one row, given a guess at its record and at its move.
func (w *writer) update(s *Shard, row *fixed.Row, r object.Ref, hint *move, arrival geo.Time) {
	if !s.objects.Holds(r, row.ID) {
		if r = s.objects.Find(row.ID); r.Record == nil {
			if row.IsTombstone() {
				return
			}
			r = w.add(s, row.ID)
		}
	}
	from, since := r.Pos(), r.Time()
	s.touch(r, arrival)
	if row.Time > r.Time() && !row.IsTombstone() {
		r.Begin()
		w.place(s, r, row.Pos, hint)
		r.Advance(row)
		w.note(s, r, from, since, false)
		return
	}
	late := row.Time < r.Time()
	w.set(s, r, r.State().After(*row))
	if late {
		w.noteChange(s, r)
	} else {
		w.note(s, r, from, since, false)
		w.dropIfGone(s, r)
	}
}

// touch comes before each change of an object.
func (s *Shard) touch(r object.Ref, arrival geo.Time) {
	if s.snapshot != nil {
		s.save(r)
	}
	if heard := r.Arrival(); heard != nil {
		*heard = arrival
	}
}

func (w *writer) set(s *Shard, r object.Ref, state fixed.State) {
	w.disturbed = true
	r.Begin()
	w.place(s, r, state.Row.Pos, nil)
	s.objects.Set(r, &state)
}

// place brings the object's slot to pos, which may be Nowhere, during a write to its
// record. The hint, if not nil, is a move to there.
func (w *writer) place(s *Shard, r object.Ref, pos fixed.Pos, hint *move) {
	l, from := s.layouts[presentIndex], r.Pos()
	switch {
	case l.stays(r.Record, pos):
		w.core.slotOf(r.Record).Move(pos)
		return
	case from == fixed.Nowhere && pos == fixed.Nowhere:
		return
	case from == fixed.Nowhere:
		s.addPresent(+1)
	case pos == fixed.Nowhere:
		s.addPresent(-1)
	}
	m := hint
	if m == nil {
		if m = (&move{id: r.ID()}); pos != fixed.Nowhere {
			l.route(m, r.ID(), pos)
		}
	}
	m.shard, m.ref = s, r
	w.perform(m)
}

// note tells those who follow the present that the object has come from a report's position and time.
func (w *writer) note(s *Shard, r object.Ref, from fixed.Pos, since geo.Time, jump bool) {
	w.noteChange(s, r)
	if w.steps != nil && min(from, r.Pos()) != fixed.Nowhere {
		// Set in place: copying a whole step just after its fields would stall.
		*w.steps = append(*w.steps, fixed.Step{})
		step := &(*w.steps)[len(*w.steps)-1]
		step.ID, step.Time, step.From, step.To, step.Since, step.Jump = r.ID(), r.Time(), from, r.Pos(), since, jump
	}
}

func (w *writer) noteChange(s *Shard, r object.Ref) {
	if s.layouts[forecastIndex] != nil {
		w.changed = append(w.changed, change{})
		c := &w.changed[len(w.changed)-1] // Set in place, as a step is.
		c.shard, c.ref, c.id = s, r, r.ID()
	}
}

func (w *writer) dropIfGone(s *Shard, r object.Ref) {
	if r.Pos() == fixed.Nowhere && !w.core.config.KeepAbsent {
		w.drop(s, r)
	}
}
