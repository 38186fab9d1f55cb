package grid

import (
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A batchScan vectorises across pages, for the commonest query: what is in a box. It
// reads cells in waves, first pages, then second pages, and so on, each wave with one call
// of a vector kernel. A call for each page costs nearly as much as its scan.
type batchScan struct {
	// The wave, and while it is read the next one after it.
	n       int
	pages   [2 * cellsAtOnce]batchedPage
	buckets [2 * cellsAtOnce]simd.Bucket
	headers [cellsAtOnce]uintptr
}

type batchedPage struct {
	page   cell.Page
	inside bool // its cell is, so its positions need no test
}

func (s *scan) canBatch(t test) bool { return t <= boxTest && !s.counting }

// add takes a cell's first page, or 0, and reports whether the wave must now be read.
func (h *batchScan) add(page cell.Page, inside bool) (full bool) {
	h.n += h.put(h.n, page, inside)
	return h.n == cellsAtOnce
}

// put sets entry i and returns 1, or for no page 0, without a branch to mispredict.
func (h *batchScan) put(i int, page cell.Page, inside bool) int {
	h.pages[i&(len(h.pages)-1)] = batchedPage{page, inside}
	return int(min(page, 1))
}

// prepare gives some entries their buckets, and starts loading their flags.
func (h *batchScan) prepare(from, to int, locating bool) {
	buckets := h.buckets[from:to]
	for i, p := range h.pages[from:to] {
		buckets[i], h.headers[i%cellsAtOnce] = p.page.Bucket(locating || !p.inside), p.page.Address()
	}
	simd.Prefetch(h.headers[:to-from])
}

// readBatch reads the cells of the batch.
func (s *scan) readBatch() {
	h := &s.batch
	if h.n == 0 {
		return
	}
	h.prepare(0, h.n, s.locating)
	runs := s.queue.runs[:0]
	for _, p := range h.pages[:min(h.n, simd.BucketsAhead)] {
		runs = p.page.AppendRuns(runs, cell.Positions|cell.IDs)
	}
	for simd.PrefetchRuns(runs); h.n > 0; {
		end := h.n
		for i, p := range h.pages[:h.n] {
			stable, inTransit := p.page.Flags()
			s.core.at(afterFlags)
			b := &h.buckets[i]
			if b.Among = stable; inTransit != 0 {
				s.inTransit = simd.Select(s.inTransit, []simd.Bucket{{Among: inTransit, IDs: b.IDs, Positions: b.Positions}}, 1, s.hull)
			}
			end += h.put(end, p.page.Next(), p.inside)
		}
		h.prepare(h.n, end, s.locating)
		if s.locating {
			s.ids, s.positions = simd.SelectLocated(s.ids, s.positions, h.buckets[:end], h.n, s.hull)
		} else {
			s.ids = simd.Select(s.ids, h.buckets[:end], h.n, s.hull)
		}
		s.core.at(afterPage)
		s.pages += h.n
		copy(h.pages[:], h.pages[h.n:end])
		h.n = copy(h.buckets[:], h.buckets[h.n:end])
	}
}
