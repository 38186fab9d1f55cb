package history

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A search that lists steps has a thin window, such as a gate, round which most chunks' ends
// would be looked up in vain. So it widens the window by the whole reach. Both ends of a usual
// step are then near, and one between two chunks is found by pairing the ends that it has met.

// ErrManySteps is the error of [Core.Steps] where [Core.Ways] is the better way.
var ErrManySteps = errors.New("too many steps to hold at once")

// mostSteps returns how many steps a worker of [Core.Steps] may hold: some 10 MB by default.
func (c *Core) mostSteps() int { return c.limits.leastSeal / 4 }

// Steps appends the wanted steps of the objects that the filter selects, each object's
// together and by time. It gives up with [ErrManySteps] if there are very many, or if it has
// no area to search.
func (c *Core) Steps(dst []step.OfObject, q *StepQuery) ([]step.OfObject, error) {
	if q.Filter.Area == nil || byTrack(q.Filter) {
		return dst, ErrManySteps
	}
	v, err := c.acquire()
	if err != nil {
		return dst, err
	}
	defer v.release()
	s, err := c.searchSteps(v, q, forSteps, q.From)
	if err != nil {
		return dst, err
	}
	defer s.done()
	s.pairEnds()
	err = c.refine(v, s, func(own *stepSearch, rows []fixed.Row) {
		for i := 1; i < len(rows); i++ {
			own.keepStep(rows[i].ID, &rows[i-1], &rows[i])
		}
	})
	if err != nil {
		return dst, err
	}
	return s.appendByObject(dst, s.steps), nil
}

// listChunk keeps the wanted steps within a chunk, and its ends if one is near.
func (s *stepSearch) listChunk(ch segment.Chunk) {
	near := ch.Within(&s.near.Box)
	if near == 0 {
		return
	}
	id, last := ch.ID(), ch.Len()-1
	var rows [segment.MaxChunkRows]fixed.Row
	start, end := uint(bits.TrailingZeros(near)), uint(bits.Len(near))
	if ch.Unpack(rows[start:end], start); !s.trusts(id) {
		s.suspect(id, track.Span{From: rows[start].Time, To: rows[end-1].Time})
		return
	}
	for steps := s.unlessApart(near&(near>>1), rows[start:end]); steps != 0; steps &= steps - 1 {
		i := bits.TrailingZeros(steps)
		s.keepStep(id, &rows[i], &rows[i+1])
	}
	endOf := func(row uint) step.End {
		if near>>row&1 == 0 {
			return step.End{Time: ch.Time(row), Pos: fixed.Nowhere}
		}
		return step.End{Time: rows[row].Time, Pos: rows[row].Pos}
	}
	if near&1 != 0 || near>>last != 0 {
		s.ends = append(s.ends, step.OfObject{ID: id, Step: step.Step{A: endOf(0), B: endOf(last)}})
	}
}

// unlessApart returns some steps between rows, or none if the box of the rows misses the
// window's area. That spares most of a test for each where the area fills little of its hull.
func (s *stepSearch) unlessApart(steps uint, rows []fixed.Row) uint {
	if s.window.IsBox() {
		return steps
	}
	box := boxtree.Empty
	for i := range rows {
		box.Add(rows[i].Time, rows[i].Pos)
	}
	if box.East-box.West <= fixed.EarthWidth/2 && s.window.Relate(&box) == query.Outside {
		return 0
	}
	return steps
}

func (s *stepSearch) keepStep(id geo.ID, a, b *fixed.Row) {
	if s.wants(a, b) {
		s.steps = append(s.steps, step.OfObject{ID: id, Step: step.Between(a, b)})
	}
}

// pairEnds suspects the steps from one chunk to the next that would be wanted. Other rows may
// lie between the two, and chunks that share a time may be in either order.
func (s *stepSearch) pairEnds() {
	n := len(s.ends)
	s.ends = s.appendByObject(s.ends, s.ends)
	for i := n + 1; i < len(s.ends); i++ {
		before, after := &s.ends[i-1], &s.ends[i]
		if before.ID != after.ID {
			continue
		}
		a, b := fixed.Row{Time: before.B.Time, Pos: before.B.Pos}, fixed.Row{Time: after.A.Time, Pos: after.A.Pos}
		if a.Time >= b.Time || s.wants(&a, &b) {
			s.suspect(after.ID, track.Instant(b.Time))
		}
	}
}

// appendByObject is a counting sort by object of the steps whose objects the filter selects.
// It orders each object's by time, and drops repeats.
func (s *stepSearch) appendByObject(dst, steps []step.OfObject) []step.OfObject {
	s.seen.Reset(len(steps) / 2)
	s.items = slices.Grow(s.items[:0], 2*len(steps))[:2*len(steps)]
	numbers, next := s.items[:len(steps)], s.items[len(steps):]
	clear(next)
	for i := range steps {
		n, _ := s.seen.Add(steps[i].ID)
		numbers[i] = uint32(n)
		next[n]++
	}
	track.Accumulate(next)
	dst = slices.Grow(dst, len(steps))
	sorted := dst[len(dst) : len(dst)+len(steps)]
	for i, n := range numbers {
		sorted[next[n]] = steps[i]
		next[n]++
	}
	start := uint32(0)
	for n, id := range s.seen.IDs() {
		own := sorted[start:next[n]]
		if start = next[n]; selects(s.Filter, id) {
			dst = append(dst, byTime(own)...)
		}
	}
	return dst
}

// byTime sorts an object's steps, and drops repeats.
func byTime(steps []step.OfObject) []step.OfObject {
	for i := 1; i < len(steps); i++ {
		if steps[i].A.Time > steps[i-1].A.Time {
			continue
		}
		slices.SortFunc(steps, func(a, b step.OfObject) int {
			if a.A.Time != b.A.Time {
				return cmp.Compare(a.A.Time, b.A.Time)
			}
			return cmp.Or(cmp.Compare(a.B.Time, b.B.Time), cmp.Compare(a.A.Pos, b.A.Pos), cmp.Compare(a.B.Pos, b.B.Pos))
		})
		return slices.Compact(steps)
	}
	return steps
}
