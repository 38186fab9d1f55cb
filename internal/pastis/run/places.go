package run

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A hit names a slot and one of its cells. The tail, which is the rows that are not indexed,
// is scanned in 2^k stripes that stand in for cells; such a hit names k and the stripe.
const (
	cellBits = 18
	inTail   = 1 << 31
	// A stripe has about this many rows, unless there would be more than 2^mostStripeBits.
	stripeRows, mostStripeBits = 4096, 12
	// ahead is how far a scan prefetches, in stretches; and the most cache lines for each.
	ahead, linesAhead = 8, 8
	// Matches are fetched this many at a time, so that their cache misses overlap.
	matchesAtOnce = 256
)

// A stretch is positions to scan: cells of a piece, or an extent.
type stretch struct {
	positions []fixed.Pos
	rows      []address // nil if they are consecutive from first on
	first     address
	// timely promises that all its times are in the window.
	timely bool
}

// A match is a row whose position is in the window.
type match struct {
	row    address
	timely bool
}

func (s *stretch) row(i int) address {
	if s.rows == nil {
		return s.first + address(i)
	}
	return s.rows[i]
}

// Cells appends the cells that the window touches, and the stripes of the tail.
func (v *View) Cells(dst []boxtree.Hit, w *boxtree.Window) ([]boxtree.Hit, error) {
	v.cfg.Wanted()
	tail := v.Filled()
	if v.index != nil {
		tail -= v.index.rows
		for n := range v.index.slots {
			if s, start := &v.index.slots[n], len(dst); s.span.Overlaps(w.Span) {
				dst = s.tree.Search(dst, w)
				for i := range dst[start:] {
					dst[start+i].Cell |= uint32(n) << cellBits
				}
			}
		}
	}
	k := min(track.PartBits(max(tail, 0), stripeRows), mostStripeBits)
	for stripe := range uint32(1) << k {
		dst = append(dst, boxtree.Hit{Cell: inTail | uint32(k)<<cellBits | stripe})
	}
	return dst, nil
}

// addCells adds the stretches of a slot's cells from first up to end.
func (s *scratch) addCells(slot *slot, first, end uint32, span track.Span) {
	for _, p := range slot.pieces {
		if from, to := p.starts[first], p.starts[end]; from < to && span.Overlaps(p.span) {
			s.stretches = append(s.stretches, stretch{positions: p.positions[from:to], rows: p.rows[from:to], timely: span.Covers(p.span)})
		}
	}
}

// addTail adds the stretches of a stripe of the tail. Stripes are ranges of logs; if there
// are more stripes than logs, those of one log share out its fragments.
func (s *scratch) addTail(v *View, stripe int, k uint32, span track.Span) {
	first, end, sharing := stripe*len(v.logs)>>k, (stripe+1)*len(v.logs)>>k, 1
	if 1<<k > len(v.logs) {
		sharing = 1 << k / len(v.logs)
		first = stripe / sharing
		end = min(first+1, len(v.logs))
	}
	for log := first; log < end; log++ {
		var watermark address
		if v.index != nil {
			watermark = v.index.watermarks[log]
		}
		s.extents = v.extents(s.extents[:0], log, watermark, span)
		for _, e := range s.extents {
			if sharing == 1 || int(e.start)/MaxFragmentRows%sharing == stripe%sharing {
				s.stretches = append(s.stretches, stretch{positions: e.positions(), first: e.first, timely: span.Covers(e.span())})
			}
		}
	}
}

// prefetch starts loading the stretch that a scan at number i will reach soon.
func (s *scratch) prefetch(i int) {
	const linePositions = 8
	if i%ahead != 0 {
		return
	}
	s.addresses = s.addresses[:0]
	first := i + ahead
	if i == 0 {
		first = 0
	}
	for _, next := range s.stretches[min(first, len(s.stretches)):min(i+2*ahead, len(s.stretches))] {
		n := min(len(next.positions), linesAhead*linePositions)
		for j := 0; j < n; j += linePositions {
			s.addresses = append(s.addresses, offheap.Address(&next.positions[j]))
		}
		if s.addresses = append(s.addresses, offheap.Address(&next.positions[n-1])); next.rows != nil {
			s.addresses = append(s.addresses, offheap.Address(&next.rows[0]), offheap.Address(&next.rows[n-1]))
		}
	}
	simd.Prefetch(s.addresses)
}

// IDs appends the objects that have a report in the window in one of the cells,
// some of them more than once.
func (v *View) IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error) {
	s := newScratch()
	defer s.done()
	s.stretches, s.matches = s.stretches[:0], s.matches[:0]
	for len(hits) > 0 {
		high, low, n := hits[0].Cell&^inTail>>cellBits, hits[0].Cell%(1<<cellBits), 1
		if hits[0].Cell&inTail != 0 {
			s.addTail(v, int(low), high, w.Span)
		} else {
			for n < len(hits) && hits[n].Cell == hits[0].Cell+uint32(n) {
				n++
			}
			s.addCells(&v.index.slots[high], low, low+uint32(n), w.Span)
		}
		hits = hits[n:]
	}
	rect := w.Rect()
	for n := range s.stretches {
		s.prefetch(n)
		one := &s.stretches[n]
		for base := 0; base < len(one.positions); base += 64 {
			for in := simd.Mask(one.positions[base:min(base+64, len(one.positions))], rect); in != 0; in &= in - 1 {
				if i := base + bits.TrailingZeros64(in); w.Admits(one.positions[i]) {
					s.matches = append(s.matches, match{one.row(i), one.timely})
				}
			}
			if len(s.matches) >= matchesAtOnce {
				dst = s.fetch(dst, v, w.Span)
			}
		}
	}
	return s.fetch(dst, v, w.Span), nil
}

// fetch appends the objects of the matches that are in the span, and drops all matches.
func (s *scratch) fetch(dst []geo.ID, v *View, span track.Span) []geo.ID {
	slabs := *v.slabs.Load()
	s.addresses = s.addresses[:0]
	for _, m := range s.matches {
		slab := slabs[m.row.slab()]
		if s.addresses = append(s.addresses, offheap.Address(&slab.IDs[m.row.offset()])); !m.timely {
			s.addresses = append(s.addresses, offheap.Address(&slab.Times[m.row.offset()]))
		}
	}
	simd.Prefetch(s.addresses)
	for _, m := range s.matches {
		if slab := slabs[m.row.slab()]; (m.timely || span.Contains(slab.Times[m.row.offset()])) && !v.hides(slab, m.row) {
			dst = append(dst, slab.IDs[m.row.offset()])
		}
	}
	s.matches = s.matches[:0]
	return dst
}

// Near shows the probe every report that can matter to it. The tail comes last, since it
// is in no order of distance.
func (v *View) Near(p *boxtree.Probe) error {
	v.cfg.Wanted()
	s := newScratch()
	defer s.done()
	s.stretches = s.stretches[:0]
	if v.index != nil {
		for n := range slices.Backward(v.index.slots) {
			if slot := &v.index.slots[n]; slot.span.Overlaps(p.Reach().Span) {
				slot.tree.Near(p, func(cell uint32) {
					s.addCells(slot, cell, cell+1, p.Reach().Span)
					s.show(v, p)
				})
			}
		}
	}
	s.addTail(v, 0, 0, p.Reach().Span)
	s.show(v, p)
	return nil
}

// show shows the probe the rows of the stretches that are within its reach, and drops all stretches.
func (s *scratch) show(v *View, p *boxtree.Probe) {
	slabs, reach := *v.slabs.Load(), p.Reach()
	for n := 0; n < len(s.stretches) && p.Poll.Spend(len(s.stretches[n].positions)); n++ {
		s.prefetch(n)
		one := &s.stretches[n]
		for base := 0; base < len(one.positions) && reach.From <= reach.To; base += 64 {
			for in := simd.Mask(one.positions[base:min(base+64, len(one.positions))], reach.Rect()); in != 0; in &= in - 1 {
				i := base + bits.TrailingZeros64(in)
				if at := one.row(i); reach.Rect().Contains(one.positions[i]) && !v.hides(slabs[at.slab()], at) {
					p.Consider(slabs[at.slab()].IDs[at.offset()], slabs[at.slab()].Times[at.offset()], one.positions[i])
				}
			}
		}
	}
	s.stretches = s.stretches[:0]
}
