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
	inTail = 1 << 31
	// A stripe has about this many rows, unless there would be more stripes than cells.
	stripeRows = 4096
	// The scan of the tail prefetches this many extents at a time, and this many rows of each.
	extentsAhead, rowsAhead = 8, 64
	// Matches are fetched this many at a time, so that their cache misses overlap.
	matchesAtOnce = 64
)

// Cells appends the cells that the window touches, and the stripes of the tail. Whether
// a cell is inside the window is a matter of place alone.
func (v *View) Cells(dst []boxtree.Hit, w *boxtree.Window) ([]boxtree.Hit, error) {
	v.cfg.WantedByPlace()
	tail, place := v.Filled(), *w
	if place.Span = track.Always; v.index != nil {
		tail -= v.index.rows
		for n := range v.index.slots {
			if s, start := &v.index.slots[n], len(dst); s.span.Overlaps(w.Span) {
				dst = s.tree.Search(dst, &place)
				for i := range dst[start:] {
					dst[start+i].Cell |= uint32(n) << mostDepth
				}
			}
		}
	}
	k := min(track.PartBits(max(tail, 0), stripeRows), mostDepth)
	for stripe := range uint32(1) << k {
		dst = append(dst, boxtree.Hit{Cell: inTail | uint32(k)<<mostDepth | stripe})
	}
	return dst, nil
}

// IDs appends the objects that have a report in the window in one of the cells,
// some of them more than once.
func (v *View) IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error) {
	s := v.newSearch(&w.Box, matchesAtOnce)
	defer s.done()
	s.isBox, s.ids = w.IsBox(), dst
	s.found = func(m match, from *slab, i int) {
		if (m.timely || w.Contains(from.Times[i])) && (m.placed || w.Rect().Contains(from.Positions[i]) && w.Admits(from.Positions[i])) {
			s.ids = append(s.ids, from.IDs[i])
		}
	}
	for _, hit := range hits {
		if high, low := hit.Cell&^inTail>>mostDepth, int(hit.Cell%(1<<mostDepth)); hit.Cell&inTail != 0 {
			s.addStripe(low, high)
		} else {
			s.addCell(&v.index.slots[high], low, hit.Inside)
		}
	}
	s.run()
	return s.ids, nil
}

// Near shows the probe every report that can matter to it. The tail comes last, since it
// is in no order of distance.
func (v *View) Near(p *boxtree.Probe) error {
	v.cfg.WantedByPlace()
	s := v.newSearch(p.Reach(), 1)
	defer s.done()
	s.found = func(_ match, from *slab, i int) { p.Consider(from.IDs[i], from.Times[i], from.Positions[i]) }
	s.whole = true
	if v.index != nil {
		for n := range slices.Backward(v.index.slots) {
			if slot := &v.index.slots[n]; slot.span.Overlaps(p.Reach().Span) {
				slot.tree.Near(p, func(cell uint32) {
					s.addCell(slot, int(cell), false)
					s.run()
				})
			}
		}
	}
	for stripe, k := 0, bits.Len(uint(len(v.logs)))/2; stripe < 1<<k && p.Poll.Spend(stripeRows); stripe++ {
		s.addStripe(stripe, uint32(k))
		s.run()
	}
	return nil
}

// A search finds the rows that may be in a box, which may shrink meanwhile. It is a software
// pipeline: each block, extent and row is prefetched well before it is read.
type search struct {
	*scratch
	view *View
	box  *boxtree.Box
	// isBox says that the box is all that the query asks, and whole that found reads all of a row.
	isBox, whole bool
	atOnce       int
	found        func(m match, from *slab, offset int)
	// Unless whole, the objects of rows that are surely wanted go here instead of to found.
	ids []geo.ID
}

// A match is a row that may be in the box. It surely is in time if timely, and in place if placed.
type match struct {
	row            address
	timely, placed bool
}

// A link is the next block of a chain to read.
type link struct {
	frame  *frame
	end    word
	span   track.Span // as a header gives it
	inside bool
}

func (v *View) newSearch(box *boxtree.Box, atOnce int) search {
	s := search{scratch: newScratch(), view: v, box: box, atOnce: atOnce}
	s.extents, s.links, s.matches, s.fetched = s.extents[:0], s.links[:0], s.matches[:0], 0
	return s
}

func (s *search) addCell(slot *slot, number int, inside bool) {
	if head := word(offheap.Load(&slot.cells[number].head)); head != 0 {
		s.links = append(s.links, link{&slot.frames[number], head, track.Always, inside})
	}
}

// addStripe adds the extents of one of 2^k stripes of the tail. Stripes are ranges of logs; if
// there are more stripes than logs, those of one log share out its fragments.
func (s *search) addStripe(stripe int, k uint32) {
	v := s.view
	first, end, sharing := stripe*len(v.logs)>>k, (stripe+1)*len(v.logs)>>k, max(1<<k/len(v.logs), 1)
	if 1<<k > len(v.logs) {
		first, end = min(stripe/sharing, len(v.logs)), min(stripe/sharing+1, len(v.logs))
	}
	s.addresses = s.addresses[:0]
	for log := first; log < end; log++ {
		s.addresses = append(s.addresses, offheap.Address(v.logs[log].Load()))
	}
	simd.Prefetch(s.addresses)
	start := len(s.extents)
	for log := first; log < end; log++ {
		var watermark address
		if v.index != nil {
			watermark = v.index.watermarks[log]
		}
		s.extents = v.extents(s.extents, log, watermark, s.box.Span)
	}
	if sharing > 1 {
		own := slices.DeleteFunc(s.extents[start:], func(e extent) bool { return int(e.start)/MaxFragmentRows%sharing != stripe%sharing })
		s.extents = s.extents[:start+len(own)]
	}
}

// run reads all that has been added.
func (s *search) run() {
	// The chains advance in turns, so that the misses of one overlap with those of the others.
	// The pages are loaded after the heads, and so hold their blocks.
	pages := *s.view.pages.Load()
	for len(s.links) > 0 && s.box.From <= s.box.To {
		live := s.links[:0]
		for _, l := range s.links {
			if l = s.scanBlock(pages, l); l.end != 0 && l.span.To >= s.box.From {
				live = append(live, l)
			}
		}
		s.links = live
	}
	for i := 0; i < len(s.extents) && s.box.From <= s.box.To; i++ {
		if i%extentsAhead == 0 {
			s.prefetchExtents(i)
		}
		s.scanExtent(s.extents[i])
	}
	s.fetch()
	s.fetch()
	s.extents, s.links = s.extents[:0], s.links[:0]
}

// blockBefore returns the header and the entries of the block that ends at an address.
func blockBefore(pages []*page, end word) []fixed.Pos {
	last := end - 1
	return pages[last.page()].words[last.offset()&^(blockWords-1) : last.offset()+1]
}

// scanBlock reads a link's block, and returns the link to the one before.
func (s *search) scanBlock(pages []*page, l link) link {
	block, timely, wanted := blockBefore(pages, l.end), s.box.Covers(l.span), s.box.Overlaps(l.span)
	if l.end, l.span = previousBlock(block); l.end != 0 && l.span.To >= s.box.From {
		simd.PrefetchRuns([]simd.Run{{Start: offheap.Address(&blockBefore(pages, l.end)[0]), Size: 16 * blockWords}})
	}
	may, must := l.frame.rects(s.box)
	if !wanted || may.West > may.East || may.South > may.North {
		return l
	}
	entries := block[headerWords:]
	in, sure := simd.Mask(entries, may.Rect()), uint64(0)
	if l.inside {
		sure = in
	} else if in != 0 && s.isBox && must.West <= must.East && must.South <= must.North {
		sure = simd.Mask(entries, must.Rect())
	}
	if timely && !s.whole && len(s.view.tombstones) == 0 {
		objects := block[blockWords+headerWords : 2*blockWords]
		for in &^= sure; sure != 0; sure &= sure - 1 {
			s.ids = append(s.ids, geo.ID(objects[bits.TrailingZeros64(sure)]))
		}
	}
	for ; in != 0; in &= in - 1 {
		i := bits.TrailingZeros64(in)
		s.matches = append(s.matches, match{rowOf(entries[i]), timely, sure>>i&1 != 0})
	}
	s.fetchIfDue()
	return l
}

// prefetchExtents starts loading the extents that a scan at number i will reach soon.
func (s *search) prefetchExtents(i int) {
	const cacheLine = 64
	var runs [2 * extentsAhead]simd.Run
	soon := s.extents[min(i+min(i, extentsAhead), len(s.extents)):min(i+2*extentsAhead, len(s.extents))]
	for n, e := range soon {
		start := offheap.Address(&e.positions()[0])
		runs[n] = simd.Run{Start: start &^ (cacheLine - 1), Size: int(start%cacheLine) + 8*min(e.size(), rowsAhead)}
	}
	simd.PrefetchRuns(runs[:len(soon)])
}

func (s *search) scanExtent(e extent) {
	for positions, first := e.positions(), e.first; len(positions) > 0; {
		n := min(len(positions), 64)
		if in := simd.Mask(positions[:n], s.box.Rect()); in != 0 {
			for timely := s.box.Covers(e.span()); in != 0; in &= in - 1 {
				s.matches = append(s.matches, match{first + address(bits.TrailingZeros64(in)), timely, s.isBox})
			}
			s.fetchIfDue()
		}
		positions, first = positions[n:], first+address(n)
	}
}

func (s *search) fetchIfDue() {
	if len(s.matches)-s.fetched >= s.atOnce {
		s.fetch()
	}
}

// fetch starts loading the rows of the new matches, and hands over those of the last call.
func (s *search) fetch() {
	slabs := *s.view.slabs.Load()
	s.addresses = s.addresses[:0]
	for _, m := range s.matches[s.fetched:] {
		from, i := slabs[m.row.slab()], m.row.offset()
		s.addresses = append(s.addresses, offheap.Address(&from.IDs[i]))
		if !m.timely || s.whole {
			s.addresses = append(s.addresses, offheap.Address(&from.Times[i]))
		}
		if !m.placed {
			s.addresses = append(s.addresses, offheap.Address(&from.Positions[i]))
		}
	}
	simd.Prefetch(s.addresses)
	for _, m := range s.matches[:s.fetched] {
		if from := slabs[m.row.slab()]; !s.view.hides(from, m.row) {
			s.found(m, from, m.row.offset())
		}
	}
	s.matches = slices.Delete(s.matches, 0, s.fetched)
	s.fetched = len(s.matches)
}
