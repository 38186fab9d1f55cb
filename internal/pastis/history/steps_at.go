package history

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// StepAt is [Core.At], except that an object is on its step of at most gap if t falls in
// one. It leaves the filter's condition to the caller.
func (c *Core) StepAt(dst []fixed.Row, notBefore, t, gap geo.Time, f *query.Filter) ([]fixed.Row, error) {
	if t > geo.MaxTime {
		t, gap = geo.MaxTime, 0
	}
	v, err := c.acquire()
	if err != nil {
		return dst, err
	}
	defer v.release()
	q := &StepQuery{From: t, To: t, Gap: gap, Filter: f, Meets: func(s step.Step) bool {
		return s.A.Time <= t && t < s.B.Time && f.Holds(s.PosAt(c.cfg.Space, s.Fraction(t)))
	}}
	s, err := c.searchSteps(v, q, forInstant, min(notBefore, t))
	if err != nil {
		return dst, err
	}
	defer s.done()
	// All brackets are the same but for their objects.
	s.seen.Reset(len(s.brackets))
	for i := range s.brackets {
		s.seen.Add(s.brackets[i].ID)
	}
	s.brackets = s.brackets[:0]
	for _, id := range s.seen.IDs() {
		s.brackets = append(s.brackets, track.Bracket{ID: id, Span: track.Instant(t), Limit: track.Between(min(notBefore, t-gap), t+gap)})
	}
	err = c.refine(v, s, func(own *stepSearch, rows []fixed.Row) {
		last, next := &rows[len(rows)-1], (*fixed.Row)(nil)
		if last.Time > t && len(rows) > 1 {
			last, next = &rows[len(rows)-2], last
		}
		if r := step.At(own.space, t, gap, last, next); notBefore <= r.Time && r.Time <= t && !r.IsTombstone() && f.Holds(r.Pos) {
			own.rows = append(own.rows, r)
		}
	})
	if err != nil {
		return dst, err
	}
	// A chunk is met again in each task that has one of its cells.
	s.seen.Reset(len(s.rows))
	dst = slices.Grow(dst, len(s.rows))
	poll := query.Poller{Check: f.Err}
	for i := 0; i < len(s.rows) && poll.Spend(1); i++ {
		if _, first := s.seen.Add(s.rows[i].ID); first && selects(f, s.rows[i].ID) {
			dst = append(dst, s.rows[i])
		}
	}
	return dst, poll.Err
}

// readInstant decides where a chunk's object is, if the instant falls in one of its steps.
func (s *stepSearch) readInstant(ch segment.Chunk) {
	near := ch.Within(&s.near.Box)
	if near == 0 {
		return
	}
	id, t, n := ch.ID(), s.To, ch.Len()
	next := uint(bits.Len(near)) - 1
	for next > 0 && ch.Time(next-1) > t {
		next--
	}
	for next < n && ch.Time(next) <= t {
		next++
	}
	isTrusted := s.trusts(id)
	if isTrusted && next > 0 && next < n {
		var ends [2]fixed.Row
		if ch.Unpack(ends[:], next-1); step.Joins(&ends[0], &ends[1], s.Gap) {
			s.found.Add(id)
			if pos := step.At(s.space, t, s.Gap, &ends[0], &ends[1]).Pos; s.window.Holds(t, pos) {
				r := ch.Row(next - 1)
				r.Time, r.Pos = t, pos
				s.rows = append(s.rows, r)
			}
			return
		}
	}
	// Only the rows on either side of the instant can matter.
	if !isTrusted || near<<1>>next&3 != 0 {
		s.brackets = append(s.brackets, track.Bracket{ID: id})
	}
}
