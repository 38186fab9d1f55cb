package pgrid

import (
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/pgrid/internal/object"
)

// leastStaged is the fewest rows for which overlapping their misses pays.
const leastStaged = 3

// begin starts a write that may add objects to a shard.
func (c *Core) begin(shard, adding int, steps *[]query.Step) (*shard, error) {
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
func (c *Core) Apply(shard int, rows []fixed.Row, arrival geo.Time, steps *[]query.Step) error {
	s, err := c.begin(shard, len(rows), steps)
	if err != nil {
		return err
	}
	if len(rows) < leastStaged {
		for i := range rows {
			s.update(&rows[i], object.Ref{}, nil, arrival)
		}
		s.endStage(len(rows))
	} else {
		for stage := range slices.Chunk(rows, object.Stage) {
			s.applyStage(stage, arrival)
		}
	}
	s.unlock()
	return nil
}

// applyStage first walks all the rows' chains of cache misses side by side:
// index, record, slot. That only gathers hints, and changes nothing, so the
// updates that follow are right even if the rows share objects.
func (s *shard) applyStage(rows []fixed.Row, arrival geo.Time) {
	for i := range rows {
		s.lookup.IDs[i] = rows[i].ID
	}
	s.lookup.Guess(s.own[:], len(rows))

	filing := &s.filings[presentFiling]
	s.moves = s.moves[:0]
	for i := range rows {
		row, r := &rows[i], s.lookup.Refs[i]
		s.hints[i] = nil
		switch {
		case row.IsRemoval():
		case r.Record == nil:
			s.hints[i] = s.plan(move{grid: filing.from.Grid, pos: row.Pos})
		case r.Slot != 0 && filing.of(r.Number).SameCell(r.Pos(), row.Pos):
			s.lines = append(s.lines, r.Slot.PosAddress())
		default:
			s.hints[i] = s.plan(move{spot: &r.Slot, grid: filing.of(r.Number).Grid, pos: row.Pos})
		}
	}
	s.warm(s.moves)

	for i := range rows {
		s.update(&rows[i], s.lookup.Refs[i], s.hints[i], arrival)
	}
	s.endStage(len(rows))
}

func (s *shard) plan(m move) *move {
	s.moves = append(s.moves, m)
	return &s.moves[len(s.moves)-1]
}

// update applies one row, given a guess at its record and at its move.
func (s *shard) update(row *fixed.Row, r object.Ref, hint *move, arrival geo.Time) {
	if !r.Is(row.ID) {
		if r = s.objects.Find(row.ID); r.Record == nil {
			if row.IsRemoval() {
				return
			}
			r = s.objects.Add(row.ID)
		}
	}
	r.Arrival = arrival
	from := r.Pos()
	if row.Time > r.Time() && !row.IsRemoval() {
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

func (s *shard) set(r object.Ref, state query.State) {
	r.Begin()
	s.place(r, state.Row.Pos, nil)
	r.Set(&state)
}

// place brings the object's slot to pos, which may be Nowhere, during a write to
// its record.
func (s *shard) place(r object.Ref, pos fixed.Pos, hint *move) {
	grid := s.filings[presentFiling].of(r.Number).Grid
	if r.Slot != 0 && grid.SameCell(r.Pos(), pos) && pos != fixed.Nowhere {
		r.Slot.Move(pos)
		return
	}
	m := move{spot: &r.Slot, id: r.ID(), pos: pos}
	if r.Slot != 0 {
		s.present--
	} else if pos == fixed.Nowhere {
		return
	}
	if pos != fixed.Nowhere {
		s.present++
		m.grid = grid
		if hint != nil && hint.grid == grid {
			m.cell = hint.cell
		}
	}
	s.perform(&m)
}

// note tells those who follow the present that the object has come from a position.
func (s *shard) note(r object.Ref, from fixed.Pos, jump bool) {
	s.noteChange(r)
	if s.steps != nil && (from != fixed.Nowhere || r.Slot != 0) {
		*s.steps = append(*s.steps, query.Step{ID: r.ID(), Time: r.Time(), From: from, To: r.Pos(), Jump: jump})
	}
}

func (s *shard) noteChange(r object.Ref) {
	if s.filings[forecastFiling].isOn() {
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
