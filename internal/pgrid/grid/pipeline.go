package grid

// Batches use group prefetching. An update is a chain of cache misses, each of which
// tells where the next is:
//
//	tags ─► record ─► slot                          within a cell
//	tags ─► record ─► link ─► cell ─► page ─► slot  to another cell
//
// So rows go down a pipeline in small groups. At each tick every group in it takes
// one step along its chains and asks for the lines of the next, and the group at the
// end is applied while those lines come. The steps only gather hints and change
// nothing, so the updates are right even if rows share objects.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// groupRows is the prefetch batch: a tick then has about as many cache misses in
	// flight as a core can.
	groupRows      = 8
	pipelineSteps  = 6
	groupsInFlight = 8
)

type group struct {
	rows   []fixed.Row
	shards [groupRows]*Shard
	hashes [groupRows]object.Hash
	refs   [groupRows]object.Ref
	hinted [groupRows]*move
	hints  [groupRows]move
	moving int // of the hints
}

// Apply takes in reports and tombstones, in order. The caller has locked their shards,
// and checked that those have room. If steps is not nil, Apply appends each change of a
// present position to it.
func (c *Core) Apply(rows []fixed.Row, arrival geo.Time, steps *[]fixed.Step) {
	w := c.newWriter(steps)
	for tick := range (len(rows)+groupRows-1)/groupRows + pipelineSteps {
		after := func(steps int) *group { return &w.groups[uint(tick-steps)%groupsInFlight] }
		g, n := after(0), min(len(rows), groupRows)
		g.rows, g.moving, rows = rows[:n], 0, rows[n:]

		var room [5 * groupRows]uintptr
		simd.PrefetchToWrite(w.findSlots(findRecords(room[:0], after(1)), after(2)))
		lines := w.findTags(room[:0], g)
		for i, g := 0, after(2); i < g.moving; i++ {
			lines = append(lines, g.hints[i].link.Address())
		}
		simd.Prefetch(lines)
		lines = room[:0]
		for i, g := 0, after(3); i < g.moving; i++ {
			lines = g.hints[i].findCell(lines)
		}
		for i, g := 0, after(4); i < g.moving; i++ {
			lines = g.hints[i].findPage(lines)
		}
		for i, g := 0, after(5); i < g.moving; i++ {
			lines = g.hints[i].findVacancy(lines)
		}
		simd.PrefetchToWrite(lines)
		w.applyGroup(after(pipelineSteps), arrival)
	}
	w.finish()
}

func (w *writer) applyGroup(g *group, arrival geo.Time) {
	for i := range g.rows {
		s, row, r := g.shards[i], &g.rows[i], g.refs[i]
		if s.count() {
			w.due = append(w.due, s)
		}
		if w.steps == nil && s.objects.Holds(r, row.ID) && s.advance(r, row, arrival) {
			w.noteChange(s, r)
		} else {
			w.update(s, row, r, g.hinted[i], arrival)
		}
	}
	if g.rows, g.moving = nil, 0; len(w.changed) > stageSize-groupRows {
		w.reforecast()
	}
}

// The steps append the lines that the next one will read.

func (w *writer) findTags(lines []uintptr, g *group) []uintptr {
	for i := range g.rows {
		id := g.rows[i].ID
		g.shards[i], g.hashes[i] = w.core.ShardOf(id), object.HashOf(id)
		lines = append(lines, g.shards[i].objects.Table().Home(g.hashes[i]))
	}
	return lines
}

func findRecords(lines []uintptr, g *group) []uintptr {
	for i := range g.rows {
		g.refs[i] = g.shards[i].objects.Table().Guess(g.hashes[i])
		first, last := g.refs[i].Lines()
		lines = append(lines, first, last)
	}
	return lines
}

func (w *writer) findSlots(lines []uintptr, g *group) []uintptr {
	for i := range g.rows {
		s, row, r := g.shards[i], &g.rows[i], g.refs[i]
		l := s.layouts[presentIndex]
		switch g.hinted[i] = nil; {
		case r.Record != nil && r.ID() != row.ID: // Another object has the same tag.
			g.refs[i] = object.Ref{}
		case r.Record != nil && l.stays(r.Record, row.Pos):
			lines = append(lines, w.core.handles.Slot(r.Handle(), 0).PosAddress())
		case !row.IsTombstone():
			m := &g.hints[g.moving]
			m.shard, m.ref, g.hinted[i] = s, r, m
			l.route(m, row.ID, row.Pos)
			lines = m.findOld(lines)
			g.moving++
		}
	}
	return lines
}

func (m *move) findOld(lines []uintptr) []uintptr {
	return append(lines, m.shard.core.current(m.ref, m.kind).Address())
}

func (m *move) findCell(lines []uintptr) []uintptr {
	if old := m.shard.core.current(m.ref, m.kind); old != 0 {
		lines = append(lines, old.Cell().Address())
	}
	m.reach()
	return append(lines, m.cell.Address())
}

func (m *move) findPage(lines []uintptr) []uintptr {
	if m.cell == 0 {
		return lines
	}
	return append(lines, m.cell.Open().Address())
}

func (m *move) findVacancy(lines []uintptr) []uintptr {
	if m.cell != 0 {
		if page := m.cell.Open(); page != 0 {
			pos, id := page.Vacancy()
			return append(lines, pos, id)
		}
	}
	return lines
}

func (w *writer) plan(m move) *move {
	w.moves = append(w.moves, m)
	return &w.moves[len(w.moves)-1]
}

// performPlanned takes moves that are all known beforehand through the same steps.
func (w *writer) performPlanned() {
	w.warm(w.moves)
	for i := range w.moves {
		w.perform(&w.moves[i])
	}
	w.moves = w.moves[:0]
}

func (w *writer) warm(moves []move) {
	if len(moves) == 0 {
		return
	}
	for i := range moves {
		w.lines = append(w.lines, moves[i].link.Address())
	}
	simd.Prefetch(w.lines)
	w.lines = w.lines[:0]
	for _, step := range [...]func(*move, []uintptr) []uintptr{(*move).findOld, (*move).findCell, (*move).findPage, (*move).findVacancy} {
		for i := range moves {
			w.lines = step(&moves[i], w.lines)
		}
		w.prefetch()
	}
}

func (w *writer) prefetch() {
	simd.PrefetchToWrite(w.lines)
	w.lines = w.lines[:0]
}

// expectMove returns the move of a lone row, if it probably makes one. With no other rows
// to overlap its misses with, it overlaps those of the old cell and the new.
func (w *writer) expectMove(s *Shard, row *fixed.Row, r object.Ref) *move {
	l := s.layouts[presentIndex]
	if !s.objects.Holds(r, row.ID) || row.IsTombstone() || l.stays(r.Record, row.Pos) {
		return nil
	}
	hints := w.groups[0].hints[:1]
	hints[0].shard, hints[0].ref = s, r
	l.route(&hints[0], row.ID, row.Pos)
	w.warm(hints)
	return &hints[0]
}
