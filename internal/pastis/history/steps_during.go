package history

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// bracketsPerTask is how many brackets a worker fills at a time, if they have few rows.
const bracketsPerTask = 1024

// readChunk decides the steps within a chunk, and suspects those at its ends.
func (s *stepSearch) readChunk(ch segment.Chunk) {
	near := ch.Within(&s.near.Box)
	if near == 0 {
		return
	}
	id, n, unsure := ch.ID(), ch.Len(), near
	if s.isPlain {
		if unsure = 0; ch.Within(&s.window.Box) != 0 {
			s.ids = append(s.ids, id)
			return
		}
	}
	// Each near row starts or ends a step. Bit i stands for the step from row i.
	steps := (near | near>>1) & (1<<(n-1) - 1)
	var buffer [segment.MaxChunkRows]fixed.Row
	start, end := uint(bits.TrailingZeros(near|steps)), min(uint(bits.Len(near))+1, n)
	ch.Unpack(buffer[start:end], start)
	if !s.trusts(id) {
		s.suspect(id, track.Span{From: buffer[start].Time, To: buffer[end-1].Time})
		return
	}
	if s.matches(&buffer, unsure, steps) {
		if s.purpose == forIDs {
			s.ids = append(s.ids, id)
		} else {
			s.suspect(id, track.Span{From: buffer[start].Time, To: buffer[end-1].Time})
		}
		return
	}
	if first := &buffer[0]; near&1 != 0 && first.Time >= s.From {
		s.suspectEnd(id, first, track.Between(first.Time-s.Gap, first.Time))
	}
	if last := &buffer[n-1]; near>>(n-1) != 0 && last.Time <= s.To {
		s.suspectEnd(id, last, track.Between(last.Time, last.Time+s.Gap))
	}
}

// suspectEnd makes a bracket for the step that leaves a chunk by an end, towards a limit.
func (s *stepSearch) suspectEnd(id geo.ID, end *fixed.Row, limit track.Span) {
	if !s.near.Admits(end.Pos) {
		return
	}
	b := track.Bracket{ID: id, Span: track.Instant(end.Time), Limit: limit}
	// A segment that was just sealed often has one chunk for each object, and nothing more to tell.
	if own := s.source.segment(); own.Chunks() == own.Objects {
		b.Source, b.Pos = s.source.serial, end.Pos
	}
	s.brackets = append(s.brackets, b)
}

// matches reports whether one of some rows is in the window, or one of some steps is wanted.
func (s *stepSearch) matches(chunk *[segment.MaxChunkRows]fixed.Row, rows, steps uint) bool {
	for ; rows != 0; rows &= rows - 1 {
		if r := &chunk[bits.TrailingZeros(rows)]; s.window.Holds(r.Time, r.Pos) {
			return true
		}
	}
	for ; steps != 0; steps &= steps - 1 {
		if i := bits.TrailingZeros(steps); s.wants(&chunk[i], &chunk[i+1]) {
			return true
		}
	}
	return false
}

// wants reports whether two consecutive rows make a step that is wanted.
func (p *stepPlan) wants(a, b *fixed.Row) bool {
	w := &p.window.Box
	ax, ay, bx, by := int64(a.Pos.X()), int64(a.Pos.Y()), int64(b.Pos.X()), int64(b.Pos.Y())
	// A branch-free prefilter by bounding box: a term is negative if it parts the two.
	apart := int64(b.Time-w.From) | int64(w.To-a.Time) | (max(ay, by) - int64(w.South)) | (int64(w.North) - min(ay, by))
	if max(ax-bx, bx-ax) <= fixed.EarthWidth/2 {
		apart |= (max(ax, bx) - int64(w.West)) | (int64(w.East) - min(ax, bx))
	}
	return apart >= 0 && step.Joins(a, b, p.Gap) && p.Meets(step.Between(a, b))
}

// refine fills the brackets of the objects that the filter selects and that are not yet
// found, on all workers. It calls use with each track, and the worker's own search.
func (c *Core) refine(v *version, s *stepSearch, use func(own *stepSearch, rows []fixed.Row)) error {
	poll, longest := query.Poller{Check: s.Filter.Err}, track.Span{}
	s.brackets = slices.DeleteFunc(s.brackets, func(b track.Bracket) bool {
		if length(b.Span) > length(longest) {
			longest = b.Span
		}
		return !poll.Spend(1) || s.found.Index(b.ID) >= 0 || !selects(s.Filter, b.ID)
	})
	_, perObject := v.size(longest)
	perTask := min(max(4*rowsPerPart/perObject, 1), bracketsPerTask)
	tasks := (len(s.brackets) + perTask - 1) / perTask
	workers := []*stepSearch{s}
	for len(workers) < min(c.cfg.Workers, tasks) {
		workers = append(workers, newStepSearch(s.stepPlan))
	}
	err := parallel.Each(len(workers), tasks, func(worker, task int) error {
		r, brackets := newBracketReader(), s.brackets[task*perTask:min((task+1)*perTask, len(s.brackets))]
		defer r.done()
		if err := r.read(v.sources, brackets, s.Filter); err != nil {
			return err
		}
		for _, rows := range r.tracks(brackets) {
			use(workers[worker], rows)
		}
		if len(workers[worker].steps) > 2*s.mostSteps {
			return ErrManySteps
		}
		return nil
	})
	s.absorb(workers[1:])
	return cmp.Or(poll.Err, err)
}

// StepIDs appends each object that has a wanted step or a matching report, once.
func (c *Core) StepIDs(dst []geo.ID, q *StepQuery) ([]geo.ID, error) {
	v, err := c.acquire()
	if err != nil {
		return dst, err
	}
	defer v.release()
	s, err := c.searchSteps(v, q, forIDs, q.From)
	if err != nil {
		return dst, err
	}
	defer s.done()
	err = c.refine(v, s, func(own *stepSearch, rows []fixed.Row) {
		for i := range rows {
			if own.window.Holds(rows[i].Time, rows[i].Pos) || i > 0 && own.wants(&rows[i-1], &rows[i]) {
				own.found.Add(rows[i].ID)
				return
			}
		}
	})
	if err != nil {
		return dst, err
	}
	ids, err := selected(s.found.IDs(), q.Filter)
	return append(dst, ids...), err
}
