package run

// The index by place is an inverted list for each cell of a tiling: a chain of blocks of
// entries, from the newest back. One indexer appends to it while queries read.
//
//  1. An entry, and the header of its block, are stored before the head that includes them,
//     and never change.
//  2. An Index is published after the heads that include all rows before its watermarks.
//  3. A query reads the chains, and scans each log from its watermark on. It may so meet a
//     row twice, which changes no answer, but cannot miss one.

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// A block is one vector scan. Its first words describe the block before it: its address,
	// the least time in it, and the greatest in it or any earlier one. As many words
	// again follow with each entry's object, since fetching that from the row misses the TLB.
	blockWords, headerWords = 64, 3
	// At this depth the lines that all cells are filling still fit in L2.
	mostDepth = 12
	// A tiling is made from this many rows for each cell.
	samplesPerCell = 8
	// A tiling is judged after each so many pieces. It is replaced if a deeper one is due,
	// or if the average report is in a cell that is this many times too full.
	piecesPerReview, mostSkew = 16, 8
	// Each lane reads the cell of every row, so more than this many gain nothing.
	mostLanes = 16
)

// An Index lists by cell the reports that lie before each log's watermark.
type Index struct {
	slots      []slot
	watermarks []address
	rows       int
}

// A slot is the reports that were indexed while one tiling was in use.
type slot struct {
	*tiling
	cells []cell
	span  track.Span
}

// A cell is the end of a chain. Queries read only its head.
type cell struct {
	head uint64 // the address of the next entry, or 0 if there is no block
	// span is the times of the open block, as the next header will give them.
	span   track.Span
	blocks int
}

// An indexer extends the index of a run.
type indexer struct {
	run     *Run
	index   *Index
	pieces  int // since the last review
	backlog backlog
	batch   []extent
	starts  []int    // where each extent of the batch starts in cells
	cells   []uint16 // of each row of the batch
	lanes   []lane
}

// A lane is what one goroutine of an indexer writes to.
type lane struct {
	words     allocator
	span      track.Span
	addresses []uintptr
	_         [64]byte // keeps the next lane off this one's cache lines
}

// CatchUp indexes the rows that have come since the last call. It calls pause between short
// stretches of work, and publish after each step. One goroutine at a time may call CatchUp,
// and not again after publish has returned false.
func (r *Run) CatchUp(pause func(), publish func(*Index) bool) {
	if r.indexer == nil {
		if r.Filled() < min(max(r.expected/64, r.cfg.PieceRows/2), 2*r.cfg.PieceRows) {
			return // too few to be worth it, or to choose a tiling from
		}
		r.indexer = &indexer{run: r, index: &Index{watermarks: make([]address, len(r.logs))}, lanes: make([]lane, min(r.cfg.Workers, mostLanes))}
	}
	x := r.indexer
	for x.backlog.load(r, x.index.watermarks); x.backlog.rows > 0; {
		next := &Index{slots: slices.Clone(x.index.slots), watermarks: slices.Clone(x.index.watermarks), rows: x.index.rows + x.backlog.rows}
		pieces := max(x.backlog.rows/r.cfg.PieceRows, 1)
		lanes := min(pieces, len(x.lanes))
		x.batch = x.backlog.take(x.batch[:0], pieces/lanes, next.watermarks)
		next.rows -= x.backlog.rows
		x.review(next, lanes, pause)
		x.add(&next.slots[len(next.slots)-1], lanes)
		if x.index = next; !publish(next) {
			return
		} else if x.backlog.rows > 0 {
			pause()
		}
	}
}

// review starts a slot if there is none, or if the tiling of the last no longer suits.
func (x *indexer) review(next *Index, pieces int, pause func()) {
	// The open blocks of a tiling should not dwarf a short run.
	depth := min(bits.Len(uint(max(x.run.Filled(), x.run.expected)/(2*blockWords)))&^1, mostDepth)
	if last := len(next.slots) - 1; last >= 0 {
		if x.pieces += pieces; x.pieces < piecesPerReview {
			return
		}
		if x.pieces = 0; depth <= next.slots[last].depth && !next.slots[last].isSkewed() {
			return
		}
	}
	t := newTiling(x.sample(samplesPerCell<<depth), x.run.cfg.Bounds, depth, pause)
	next.slots = append(next.slots, slot{t, make([]cell, 1<<depth), track.NoTime})
	const cellBytes = 4 + 12 + 32 // its split, its frame and its chain
	x.run.charge(cellBytes<<depth + boxtree.TreeBytes(1<<depth))
}

func (s *slot) isSkewed() bool {
	sum, squares := 0, 0
	for i := range s.cells {
		sum, squares = sum+s.cells[i].blocks, squares+s.cells[i].blocks*s.cells[i].blocks
	}
	return squares*len(s.cells) > mostSkew*sum*max(sum, len(s.cells))
}

// sample returns up to about n positions: of the batch and the rest of its fragments.
func (x *indexer) sample(n int) []fixed.Pos {
	sample, each := make([]fixed.Pos, 0, n+len(x.batch)), n/len(x.batch)+1
	for _, e := range x.batch {
		positions, stride := extent{e.fragment, e.start, e.start + address(e.len())}.positions(), max(e.size()/each, 1)
		for i := len(positions) - 1; i >= max(len(positions)-each*stride, 0); i -= stride {
			if positions[i] != fixed.Nowhere {
				sample = append(sample, positions[i])
			}
		}
	}
	return sample
}

// add puts the batch into a slot. The lanes first share out its rows, to find their cells,
// and then the cells, to extend their chains.
func (x *indexer) add(s *slot, lanes int) {
	x.starts = append(x.starts[:0], 0)
	for i, e := range x.batch {
		x.starts = append(x.starts, x.starts[i]+e.size())
	}
	rows := x.starts[len(x.batch)]
	x.cells = slices.Grow(x.cells[:0], rows)[:rows]
	_ = parallel.Each(lanes, lanes, func(_, n int) error {
		l := &x.lanes[n]
		for i := n * len(x.batch) / lanes; i < (n+1)*len(x.batch)/lanes; i++ {
			e := x.batch[i]
			l.prefetch(x.batch[min(i+2, len(x.batch)-1)])
			s.cellsOf(x.cells[x.starts[i]:], e.positions())
		}
		return nil
	})
	_ = parallel.Each(lanes, lanes, func(_, n int) error {
		l := &x.lanes[n]
		l.span = track.NoTime
		for i, e := range x.batch {
			l.extend(x.run, s, e, x.cells[x.starts[i]:], n*len(s.cells)/lanes, (n+1)*len(s.cells)/lanes)
		}
		return nil
	})
	for i := range lanes {
		s.span = s.span.Union(x.lanes[i].span)
	}
}

// prefetch starts loading the first rows of an extent.
func (l *lane) prefetch(e extent) {
	const lineRows, mostRows = 8, 64
	ids, positions, times := e.ids(), e.positions(), e.times()
	l.addresses = l.addresses[:0]
	for i := 0; i < min(len(positions), mostRows); i += lineRows {
		l.addresses = append(l.addresses, offheap.Address(&ids[i]), offheap.Address(&positions[i]), offheap.Address(&times[i]))
	}
	simd.Prefetch(l.addresses)
}

// extend adds to their chains those reports of an extent whose cells are from first up to end.
func (l *lane) extend(r *Run, s *slot, e extent, cells []uint16, first, end int) {
	pages, ids, times := *r.pages.Load(), e.ids(), e.times()
	for i, p := range e.positions() {
		number := int(cells[i])
		if number < first || number >= end || p == fixed.Nowhere {
			continue
		}
		c := &s.cells[number]
		head := word(c.head)
		if head%blockWords == 0 {
			head = l.openBlock(r, c)
			pages = *r.pages.Load()
		}
		words := pages[head.page()].words[head.offset():]
		words[blockWords], words[0] = fixed.Pos(ids[i]), s.frames[number].entry(p, e.first+address(i))
		c.span, l.span = c.span.Union(track.Instant(times[i])), l.span.Union(track.Instant(times[i]))
		offheap.Release(&c.head, uint64(head+1))
	}
}

// openBlock links a block to a cell whose last is full, and returns the address of its first entry.
func (l *lane) openBlock(r *Run, c *cell) word {
	if c.blocks++; c.blocks == 1 {
		c.span = track.NoTime
	}
	header, start := l.words.take(r, 2*blockWords)
	header[0], header[1], header[2] = fixed.Pos(c.head), fixed.Pos(c.span.From), fixed.Pos(c.span.To)
	c.span.From = track.NoTime.From
	return start + headerWords
}

// previousBlock reads a header: where the block before it ends, or 0, and the times that it gives.
func previousBlock(header []fixed.Pos) (end word, span track.Span) {
	return word(header[0]), track.Span{From: geo.Time(header[1]), To: geo.Time(header[2])}
}
