package pastis

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A searcher is what a thread keeps between its queries.
type searcher struct {
	found   []uint64 // a bit for each object
	numbers []uint32 // of the bits that are set
	// Queries, and the queued records that they missed, since staleness was last read.
	queries, missed int64
}

func (s *searcher) has(object uint32) bool { return s.found[object/64]>>(object%64)&1 != 0 }

func (s *searcher) add(object uint32) {
	s.found[object/64] |= 1 << (object % 64)
	s.numbers = append(s.numbers, object)
}

// search appends the objects that pass a test, of those that were in a cell of
// rect in a slot of the interval.
func (p *pastis) search(thread int, dst []geo.ID, rect fixed.Rect, from, to geo.Time, passes func(s *slot, covered bool, object uint32) bool) []geo.ID {
	result := &p.threads[thread].searcher
	result.queries++
	for _, t := range p.threads {
		result.missed += t.queued.Load()
	}
	p.Each(p.Window(rect), func(number, col, row int) {
		c := &p.cells[number]
		c.slotsLatch.RLock()
		defer c.slotsLatch.RUnlock()
		first, _ := c.from(p.slotOf(from))
		for _, s := range c.slots[first:] {
			start := geo.MinTime + s.number*p.slot
			if start > to {
				break
			}
			covered := from <= start && start+p.slot-1 <= to && rect.Covers(p.Rect(col, row))
			s.objects.Iterate(func(object uint32) bool {
				if !result.has(object) && passes(s, covered, object) {
					result.add(object)
				}
				return true
			})
		}
	})
	return p.take(dst, result)
}

// take appends the objects that a searcher has found, and empties it.
func (p *pastis) take(dst []geo.ID, result *searcher) []geo.ID {
	for _, object := range result.numbers {
		dst, result.found[object/64] = append(dst, p.ids[object]), 0
	}
	result.numbers = result.numbers[:0]
	return dst
}

func (p *pastis) Past(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	rect := index.Rect(box)
	return p.search(thread, dst, rect, from, to, func(s *slot, covered bool, object uint32) bool {
		return covered || p.reported(s.lists[object], rect, from, to)
	}), nil
}

// reported reports whether a record of the list that ends in r is in rect and the interval.
func (p *pastis) reported(r record, rect fixed.Rect, from, to geo.Time) bool {
	for r != 0 {
		page, at := p.table.at(r)
		if t := page.times[at]; from <= t && t <= to && rect.Contains(page.pos[at]) {
			return true
		}
		r = page.earlier[at]
	}
	return false
}

// oldest returns a time that no object's newest indexed report is before.
func (p *pastis) oldest() geo.Time { return max(p.stable-p.silence, geo.MinTime) }

// Range is a past query over the last few seconds, as in the paper.
func (p *pastis) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	return p.search(thread, dst, rect, p.oldest(), geo.MaxTime, func(_ *slot, _ bool, object uint32) bool {
		return rect.Contains(fixed.Pos(p.position(object).Load()))
	}), nil
}

// Predict widens its window, because objects are indexed by where they will be a
// fixed time after their own reports. It shares all of its cells before it reads
// any, and starts again if reports meanwhile have made the window too small.
func (p *pastis) Predict(_ int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	rect := index.Rect(box)
	window := func() index.Window {
		ms := max(math.Abs(float64(p.oldest()+p.ahead-t)), math.Abs(float64(p.newest()+p.ahead-t)))
		dx, dy := math.Float64frombits(p.fastest[0].Load())*ms, math.Float64frombits(p.fastest[1].Load())*ms
		return p.Widen(rect, dx, dy, dx, dy)
	}
	filter := index.NewPathFilter(rect, t)
	for enough := false; !enough; {
		w := window()
		p.Each(w, func(cell, _, _ int) { p.cells[cell].predictedLatch.RLock() })
		enough = window() == w
		p.Each(w, func(cell, _, _ int) {
			c := &p.cells[cell]
			defer c.predictedLatch.RUnlock()
			if !enough || c.predicted == nil {
				return
			}
			c.predicted.Iterate(func(object uint32) bool {
				if filter.Passes(&p.objects[object].path) {
					dst = append(dst, p.ids[object])
				}
				return true
			})
		})
	}
	return dst, nil
}

func (p *pastis) Staleness() float64 {
	var queries, missed int64
	for _, t := range p.threads {
		queries, missed = queries+t.queries, missed+t.missed
		t.queries, t.missed = 0, 0
	}
	return float64(missed) / float64(max(queries, 1)) / float64(len(p.ids))
}
