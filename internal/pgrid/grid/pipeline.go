package grid

// Batches use group prefetching. An update is a chain of cache misses, each of which tells where the next is:
//
//	index ─► record ─► slot                          within a cell
//	index ─► record ─► link ─► cell ─► page ─► slot  to another cell
//
// So rows go down a pipeline in small groups. At each tick every group in it takes
// one step along its chains and asks for the lines of the next, and the group at the
// end is applied while those lines come. The steps only gather hints and change
// nothing, so the updates are right even if rows share objects.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// groupRows is the prefetch batch: a tick then has about as many cache misses in
	// flight as a core can.
	groupRows      = 8
	pipelineSteps  = 6
	groupsInFlight = 8
)

// A hint is a move that will be right if the object is still to go into that layout.
type hint struct {
	move
	layout *layout
}

type group struct {
	rows   []fixed.Row
	hashes [groupRows]uint64
	refs   [groupRows]object.Ref
	hinted [groupRows]*hint
	hints  [groupRows]hint
	moving int // of the hints
}

func (s *shard) applyAll(rows []fixed.Row, arrival geo.Time) {
	groups, applied := (len(rows)+groupRows-1)/groupRows, 0
	for tick := range groups + pipelineSteps {
		after := func(steps int) *group { return &s.groups[uint(tick-steps)%groupsInFlight] }
		g, n := after(0), min(len(rows), groupRows)
		g.rows, g.moving, rows = rows[:n], 0, rows[n:]

		lines := s.findSlots(s.findRecords(s.lines[:0], after(1)), after(2))
		simd.PrefetchToWrite(lines)
		lines = s.findEntries(lines[:0], g)
		for i, g := 0, after(2); i < g.moving; i++ {
			lines = append(lines, g.hints[i].link.Address())
		}
		simd.Prefetch(lines)
		lines = lines[:0]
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
		s.lines = lines[:0]

		g = after(pipelineSteps)
		for i := range g.rows {
			s.update(&g.rows[i], g.refs[i], g.hinted[i], arrival)
		}
		if applied += len(g.rows); applied == object.Stage {
			s.endStage(applied)
			applied = 0
		}
		g.rows, g.moving = nil, 0
	}
	s.endStage(applied)
}

// The steps append the lines that the next one will read.

func (s *shard) findEntries(lines []uintptr, g *group) []uintptr {
	for i := range g.rows {
		g.hashes[i] = s.objects.Hash(g.rows[i].ID)
		lines = append(lines, s.objects.Home(g.hashes[i]))
	}
	return lines
}

func (s *shard) findRecords(lines []uintptr, g *group) []uintptr {
	for i := range g.rows {
		g.refs[i] = s.objects.Guess(g.hashes[i])
		lines = append(lines, offheap.Address(g.refs[i].Record))
	}
	return lines
}

func (s *shard) findSlots(lines []uintptr, g *group) []uintptr {
	migration := &s.migrations[presentIndex]
	for i := range g.rows {
		row, r := &g.rows[i], g.refs[i]
		l := migration.of(r.Number)
		g.hinted[i] = nil
		if r.Record != nil && l.stays(r.Slot, r.Pos(), row.Pos) {
			lines = append(lines, r.Slot.PosAddress())
		} else if !row.IsTombstone() {
			h := &g.hints[g.moving]
			h.layout, h.spot = l, nil
			l.route(&h.move, row.ID, row.Pos)
			if r.Record != nil {
				h.spot, lines = &r.Slot, append(lines, r.Slot.Address())
			}
			g.hinted[i] = h
			g.moving++
		}
	}
	return lines
}

func (m *move) findOld(lines []uintptr) []uintptr {
	if m.spot == nil {
		return lines
	}
	return append(lines, m.spot.Address())
}

func (m *move) findCell(lines []uintptr) []uintptr {
	if m.spot != nil && *m.spot != 0 {
		lines = append(lines, m.spot.Cell().Address())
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

// warm takes moves that are all known beforehand through the same steps.
func (s *shard) warm(moves []move) {
	for i := range moves {
		s.lines = append(s.lines, moves[i].link.Address())
	}
	simd.Prefetch(s.lines)
	s.lines = s.lines[:0]
	for _, step := range [...]func(*move, []uintptr) []uintptr{(*move).findOld, (*move).findCell, (*move).findPage, (*move).findVacancy} {
		for i := range moves {
			s.lines = step(&moves[i], s.lines)
		}
		s.prefetch()
	}
}

func (s *shard) prefetch() {
	simd.PrefetchToWrite(s.lines)
	s.lines = s.lines[:0]
}

// Expect starts on the first miss of an update that the caller is about to apply alone.
func (c *Core) Expect(id geo.ID) {
	t := c.tables[sharding.Of(id, len(c.tables))]
	hash := t.Hash(id)
	simd.Prefetch([]uintptr{t.Home(hash), t.MemoHome(hash)})
}

// applyOne has no other rows to overlap its misses with. So while the record comes,
// it asks for the slot that the object had last time, and for the link that it would
// need to move.
func (s *shard) applyOne(row *fixed.Row, arrival geo.Time) {
	defer s.endStage(1)
	if row.IsTombstone() { // It must not take memory, as memos do.
		s.update(row, object.Ref{}, nil, arrival)
		return
	}
	r, memo := s.objects.GuessWithMemo(s.objects.Hash(row.ID))
	if r.Record == nil {
		s.update(row, r, nil, arrival)
		return
	}
	var room [2]uintptr
	simd.PrefetchToWrite(append(room[:0], offheap.Address(r.Record), memo.Line(r.Record)))
	l := s.migrations[presentIndex].of(r.Number)
	h := hint{layout: l}
	l.route(&h.move, row.ID, row.Pos)
	simd.Prefetch(append(room[:0], h.link.Address()))
	if !l.stays(r.Slot, r.Pos(), row.Pos) {
		simd.PrefetchToWrite(h.findCell(append(room[:0], r.Slot.Address())))
		simd.PrefetchToWrite(h.findPage(room[:0]))
		simd.PrefetchToWrite(h.findVacancy(room[:0]))
	}
	s.update(row, r, &h, arrival)
	memo.Set(r.Record, r.Slot.PosAddress())
}
