package grid

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// begin starts a write that may add objects to a shard.
func (c *Core) begin(shard, adding int, steps *[]fixed.Step) (*shard, error) {
	s := c.shards[shard]
	if !s.lock() {
		return nil, ErrClosed
	}
	if s.objects.Room() < adding {
		s.mu.Unlock()
		return nil, fmt.Errorf("a shard holds at most %d objects; use more workers", object.MaxRecords)
	}
	s.steps = steps
	return s, nil
}

// Apply takes in reports and removals of one shard's objects, in order. If steps
// is not nil, it appends each change of a present position to it.
func (c *Core) Apply(shard int, rows []fixed.Row, arrival geo.Time, steps *[]fixed.Step) error {
	s, err := c.begin(shard, len(rows), steps)
	if err != nil {
		return err
	}
	if len(rows) == 1 {
		s.applyOne(&rows[0], arrival)
	} else {
		s.applyAll(rows, arrival)
	}
	// The batch may be the last for a while, and each slot that it leaves in transit
	// slows the queries that meet it. The limbo has two bags.
	if len(rows) >= object.Stage && s.reclaim() {
		s.reclaim()
	}
	s.unlock()
	return nil
}

// update applies one row, given a guess at its record and at its move.
func (s *shard) update(row *fixed.Row, r object.Ref, hint *hint, arrival geo.Time) {
	if !r.Is(row.ID) {
		if r = s.objects.Find(row.ID); r.Record == nil {
			if row.IsTombstone() {
				return
			}
			r = s.objects.Add(row.ID)
		}
	}
	r.Arrival = arrival
	from := r.Pos()
	if row.Time > r.Time() && !row.IsTombstone() {
		r.Begin()
		s.place(r, row.Pos, hint)
		r.Advance(row)
		s.note(r, from, false)
		return
	}
	late := row.Time < r.Time()
	s.set(r, r.State().After(*row))
	if late {
		s.noteChange(r)
	} else {
		s.note(r, from, false)
		s.dropIfGone(r)
	}
}

func (s *shard) set(r object.Ref, state fixed.State) {
	r.Begin()
	s.place(r, state.Row.Pos, nil)
	r.Set(&state)
}

// place brings the object's slot to pos, which may be Nowhere, during a write to
// its record.
func (s *shard) place(r object.Ref, pos fixed.Pos, hint *hint) {
	l := s.migrations[presentIndex].of(r.Number)
	if l.stays(r.Slot, r.Pos(), pos) {
		if pos != r.Pos() {
			r.Slot.Move(pos)
		}
		return
	}
	if r.Slot != 0 {
		s.present--
	} else if pos == fixed.Nowhere {
		return
	}
	m := &move{pos: pos}
	if pos != fixed.Nowhere {
		s.present++
		if hint != nil && hint.layout == l {
			m = &hint.move
		} else {
			l.route(m, r.ID(), pos)
		}
	}
	m.spot = &r.Slot
	s.perform(m)
}

// note tells those who follow the present that the object has come from a position.
func (s *shard) note(r object.Ref, from fixed.Pos, jump bool) {
	s.noteChange(r)
	if s.steps != nil && (from != fixed.Nowhere || r.Slot != 0) {
		// Set in place: copying a whole step just after its fields would stall.
		*s.steps = append(*s.steps, fixed.Step{})
		step := &(*s.steps)[len(*s.steps)-1]
		step.ID, step.Time, step.From, step.To, step.Jump = r.ID(), r.Time(), from, r.Pos(), jump
	}
}

func (s *shard) noteChange(r object.Ref) {
	if s.migrations[forecastIndex].isOn() {
		s.changed = append(s.changed, r)
	}
}

func (s *shard) dropIfGone(r object.Ref) {
	if r.Slot == 0 && !s.core.config.KeepAbsent {
		s.drop(r)
	}
}

func (s *shard) drop(r object.Ref) {
	s.objects.Drop(r)
	s.limbo.filling.records = append(s.limbo.filling.records, r.Number)
}
