package grid

// Batches use group prefetching. An update is a chain of cache misses, each of which
// tells where the next is:
//
//	tags ─► record ─► slot                          within a cell
//	tags ─► record ─► link ─► cell ─► page ─► slot  to another cell
//
// So rows go down a pipeline in small groups. At each tick every group in it takes
// one step along its chains and asks for the lines of the next, and the group at the
// end is applied while those lines come. The steps only make plans and change nothing,
// and a plan is checked before it is followed, so rows may share objects.

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// groupRows is the prefetch batch. A tick then lasts several times as long as a miss.
	groupRows     = 32
	pipelineSteps = 6
	// plannedAtOnce bounds the scratch space of a call.
	plannedAtOnce = 1024
)

// A plan is what the pipeline has found out about a row.
type plan struct {
	shard *Shard
	ref   object.Ref
	hash  object.Hash
	// If the row can stay in its object's slot: that, and the object's time as it then was.
	slot cell.Slot
	time geo.Time
	hint *move // otherwise, perhaps
}

// A Share is so many consecutive rows of one shard.
type Share struct {
	Shard *Shard
	Rows  int
}

// Apply is [Core.Apply] for any number of the shard's rows.
func (s *Shard) Apply(rows []fixed.Row, arrival geo.Time, steps *[]fixed.Step) {
	for some := range slices.Chunk(rows, plannedAtOnce) {
		s.core.Apply(some, []Share{{s, len(some)}}, arrival, steps)
	}
}

// Apply takes in reports and tombstones, in order. The caller has locked their shards,
// and checked that those have room. If steps is not nil, Apply appends each change of a
// present position to it.
func (c *Core) Apply(rows []fixed.Row, shares []Share, arrival geo.Time, steps *[]fixed.Step) {
	w := c.newWriter(steps)
	plans, tags := w.findTags(rows, shares)
	// The hints of the groups that have found their slots in the last three ticks.
	var hints [3][]move
	var room [7 * groupRows]uintptr
	simd.Prefetch(tags[:min(len(tags), 2*groupRows)])
	for tick := 0; tick < len(rows)+pipelineSteps*groupRows; tick += groupRows {
		after := func(steps int) (from, to int) {
			from = tick - steps*groupRows
			return min(max(from, 0), len(rows)), min(max(from+groupRows, 0), len(rows))
		}
		from, to := after(1)
		simd.PrefetchToWrite(findRecords(room[:0], plans[from:to]))

		from, to = after(2)
		known := len(w.hints)
		lines := w.findSlots(room[:0], plans[from:to], rows[from:to])
		for i := range hints[0] {
			lines = hints[0][i].findCell(lines)
		}
		for i := range hints[1] {
			lines = hints[1][i].findPage(lines)
		}
		for i := range hints[2] {
			lines = hints[2][i].findVacancy(lines)
		}
		simd.PrefetchToWrite(lines)
		hints[0], hints[1], hints[2] = w.hints[known:], hints[0], hints[1]

		from, to = after(-1)
		lines = append(room[:0], tags[2*from:2*to]...)
		for i := range hints[0] {
			lines = append(lines, hints[0][i].link.Address())
		}
		simd.Prefetch(lines)

		from, to = after(pipelineSteps)
		w.follow(plans[from:to], rows[from:to], arrival)
	}
	w.finish()
}

// findTags starts a plan for each row, and returns the two lines where its search starts.
func (w *writer) findTags(rows []fixed.Row, shares []Share) (plans []plan, tags []uintptr) {
	n := len(rows)
	w.plans, w.tags, w.hints = slices.Grow(w.plans[:0], n)[:n], slices.Grow(w.tags[:0], 2*n)[:2*n], slices.Grow(w.hints[:0], n)
	plans, tags = w.plans, w.tags
	start := 0
	for _, share := range shares {
		s, t, end := share.Shard, share.Shard.objects.Table(), start+share.Rows
		if s.count(share.Rows) {
			w.due = append(w.due, s)
		}
		w.disturbed = w.disturbed || s.snapshot != nil
		for i := start; i < end; i++ {
			h := object.HashOf(rows[i].ID)
			plans[i].shard, plans[i].hash = s, h
			tags[2*i], tags[2*i+1] = t.Home(h)
		}
		start = end
	}
	return plans, tags
}

// The other steps append the lines that the next one will read.

func findRecords(lines []uintptr, plans []plan) []uintptr {
	lines = lines[:2*len(plans)]
	for i := range plans {
		p := &plans[i]
		p.ref = p.shard.objects.Table().Guess(p.hash)
		lines[2*i], lines[2*i+1] = p.ref.Lines()
	}
	if len(plans) > 0 && plans[0].shard.core.config.KeepArrivals {
		for i := range plans {
			if r := plans[i].ref; r.Record != nil {
				lines = append(lines, offheap.Address(r.Arrival()))
			}
		}
	}
	return lines
}

func (w *writer) findSlots(lines []uintptr, plans []plan, rows []fixed.Row) []uintptr {
	handles, rows, lines := &w.core.handles, rows[:len(plans)], lines[:len(plans)]
	for i := range plans {
		p, row := &plans[i], &rows[i]
		if r := p.ref.Record; r != nil && r.ID() == row.ID && row.Time > r.Time() && p.shard.layouts[presentIndex].stays(r, row.Pos) {
			p.slot, p.time = handles.Slot(r.Handle(), 0), r.Time()
			lines[i] = p.slot.PosAddress()
		} else {
			lines[i] = w.planMove(p, row)
		}
	}
	return lines
}

// planMove gives a plan a hint, if its row will probably move, and returns the next line.
func (w *writer) planMove(p *plan, row *fixed.Row) uintptr {
	p.slot, p.hint = 0, nil
	r := p.ref.Record
	if r != nil && r.ID() != row.ID { // Another object has the same tag.
		p.ref = p.shard.objects.Table().GuessAfter(p.ref, p.hash)
		first, _ := p.ref.Lines()
		return first
	}
	if row.IsTombstone() || r != nil && row.Time < r.Time() {
		return 0
	}
	w.hints = w.hints[:len(w.hints)+1]
	p.hint = &w.hints[len(w.hints)-1]
	p.hint.shard, p.hint.ref = p.shard, p.ref
	p.shard.layouts[presentIndex].route(p.hint, row.ID, row.Pos)
	return w.core.current(p.ref, presentIndex).Address()
}

// follow applies some rows by their plans.
func (w *writer) follow(plans []plan, rows []fixed.Row, arrival geo.Time) {
	rows = rows[:len(plans)]
	for i := range plans {
		p, row := &plans[i], &rows[i]
		if p.slot == 0 {
			w.update(p.shard, row, p.ref, p.hint, arrival)
			continue
		}
		from := p.ref.Pos()
		if w.disturbed || p.ref.Time() != p.time || !p.ref.AdvanceInCell(row, p.slot) {
			w.update(p.shard, row, p.ref, nil, arrival)
			continue
		}
		if heard := p.ref.Arrival(); heard != nil {
			*heard = arrival
		}
		if w.steps != nil || p.shard.layouts[forecastIndex] != nil {
			w.note(p.shard, p.ref, from, p.time, false)
		}
	}
	if len(w.changed) > stageSize-groupRows {
		w.reforecast()
	}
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
	w.hints = append(w.hints[:0], move{shard: s, ref: r})
	hints := w.hints
	l.route(&hints[0], row.ID, row.Pos)
	w.warm(hints)
	return &hints[0]
}
