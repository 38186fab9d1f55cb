package run

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	piecesPerSlot = 32
	// A tiling is made from this many rows of a slot's first piece, which gives some 3,000 cells.
	sampleRows = 16 << 10
	// A slot ends early if its tiling fits a piece this many times worse than the first.
	mostSkew = 8
	// Merging this many cells takes well under a millisecond.
	cellsPerTask = 256
)

// An Index lists by cell the reports that lie before each log's watermark. It is immutable.
type Index struct {
	slots      []slot
	watermarks []address
	rows       int
}

// A slot is pieces that arrived one after another and share a tiling, so that a query
// finds their cells once. When it ends, they are merged into one.
type slot struct {
	tree   boxtree.Tree
	span   track.Span
	pieces []*piece
}

// A piece is some reports, counting-sorted by cell. Cell c has those from starts[c] up
// to starts[c+1]. Their positions are copied, so that a query reads only the rows that match.
type piece struct {
	span      track.Span
	starts    []uint32
	positions []fixed.Pos
	rows      []address
}

func newPiece(cells, rows int) *piece {
	return &piece{track.NoTime, make([]uint32, cells+2), make([]fixed.Pos, rows), make([]address, rows)}
}

func (p *piece) bytes() int { return 4*len(p.starts) + 12*len(p.rows) }

// An indexer extends the index of a run.
type indexer struct {
	run     *Run
	workers int
	index   *Index

	// These describe the last slot, unless it has ended.
	open     bool
	bounds   boxtree.Box
	tiling   boxtree.Tiling
	boxes    []boxtree.Box
	crowding int // of its first piece

	cells [][]uint32 // for each worker, the cell of each row of a piece
	spare []boxtree.Box
}

// CatchUp indexes the rows that have come since the last call, and publishes each step. Any
// worker calls pause between short stretches of work. One goroutine at a time may call
// CatchUp, and not again after either function has failed.
func (r *Run) CatchUp(publish func(*Index) error, pause func() error) error {
	if r.indexer == nil {
		if r.Filled() < r.cfg.PieceRows/2 {
			return nil // too few to be worth it, or to choose a tiling from
		}
		r.indexer = &indexer{run: r, workers: r.cfg.Workers, index: &Index{watermarks: make([]address, len(r.logs))}, cells: make([][]uint32, r.cfg.Workers)}
	}
	x := r.indexer
	b := x.backlog()
	for left := b.rows / x.run.cfg.PieceRows; b.rows > 0; {
		next := &Index{slots: slices.Clone(x.index.slots), watermarks: slices.Clone(x.index.watermarks), rows: x.index.rows + b.rows}
		batches := make([][]extent, min(max(left, 1), x.workers, piecesPerSlot))
		for i := range batches {
			batches[i] = b.take(max(left, 1), next.watermarks)
			left--
		}
		next.rows -= b.rows
		if err := x.extend(next, batches, pause); err != nil {
			return err
		}
		x.index = next
		if err := publish(next); err != nil {
			return err
		}
	}
	return nil
}

// A backlog is the rows of each log that are not indexed.
type backlog struct {
	logs  [][]extent
	sizes []int
	rows  int
}

func (x *indexer) backlog() *backlog {
	b := &backlog{logs: make([][]extent, len(x.run.logs)), sizes: make([]int, len(x.run.logs))}
	all := make([]extent, 0, 2*len(b.logs))
	for log, first := range x.index.watermarks {
		start := len(all)
		all = x.run.extents(all, log, first, track.Always)
		b.logs[log] = all[start:]
		for _, e := range b.logs[log] {
			b.sizes[log] += e.size()
		}
		b.rows += b.sizes[log]
	}
	return b
}

// take removes the first of so many equal shares from each log, so that the rows are of
// about one time, and moves the watermarks past them.
func (b *backlog) take(shares int, watermarks []address) []extent {
	batch := make([]extent, 0, 2*len(b.logs))
	for log, extents := range b.logs {
		n := (b.sizes[log] + shares - 1) / shares
		b.sizes[log], b.rows = b.sizes[log]-n, b.rows-n
		for n > 0 {
			e := extents[0]
			e.end = min(e.end, e.first+address(n))
			if extents[0].first = e.end; extents[0].size() == 0 {
				extents = extents[1:]
			}
			batch, n, watermarks[log] = append(batch, e), n-e.size(), e.end
		}
		b.logs[log] = extents
	}
	return batch
}

// extend adds a piece for each batch of rows to the last slot of next.
func (x *indexer) extend(next *Index, batches [][]extent, pause func() error) error {
	if !x.open {
		x.tile(batches[0])
		next.slots = append(next.slots, slot{span: track.NoTime})
	}
	pieces := make([]*piece, len(batches))
	err := parallel.Each(x.workers, len(batches), func(worker, i int) error {
		if err := pause(); err != nil {
			return err
		}
		pieces[i] = x.sort(worker, batches[i])
		x.sign(batches[i])
		return nil
	})
	if err != nil {
		return err
	}
	s := &next.slots[len(next.slots)-1]
	for _, p := range pieces {
		crowding := x.bound(p)
		if len(s.pieces) == 0 {
			x.crowding = crowding
		}
		s.span, s.pieces = s.span.Union(p.span), append(s.pieces, p)
		x.open = x.open && len(s.pieces) < piecesPerSlot && crowding <= mostSkew*x.crowding
		x.run.charge(p.bytes())
	}
	data := make([]byte, boxtree.TreeBytes(len(x.boxes)))
	x.spare = append(x.spare[:0], x.boxes...)
	boxtree.PutTree(data, x.spare)
	s.tree = boxtree.OpenTree(data, len(x.boxes), nil)
	if x.open {
		return nil
	}
	return x.merge(s, pause)
}

// tile starts a slot with a tiling that suits the rows.
func (x *indexer) tile(batch []extent) {
	sample, stride := make([]boxtree.Sample, 0, sampleRows+len(batch)), rowsIn(batch)/sampleRows+1
	x.bounds = boxtree.Empty
	for _, e := range batch {
		for i, positions := 0, e.positions(); i < len(positions); i += stride {
			if positions[i] != fixed.Nowhere {
				sample = append(sample, boxtree.Sample{Pos: positions[i]})
				x.bounds.Add(0, positions[i])
			}
		}
	}
	if len(sample) == 0 {
		x.bounds = boxtree.Box{}
	}
	x.tiling.Build(&x.bounds, sample, geo.MaxTime, func(int) {})
	x.open, x.boxes = true, x.boxes[:0]
	for range x.tiling.Cells() {
		x.boxes = append(x.boxes, boxtree.Empty)
	}
	x.run.charge(boxtree.TreeBytes(len(x.boxes)))
}

func rowsIn(batch []extent) (rows int) {
	for _, e := range batch {
		rows += e.size()
	}
	return rows
}

// sort makes a piece. Tombstones go to one more cell, which the tree does not know.
func (x *indexer) sort(worker int, batch []extent) *piece {
	p := newPiece(len(x.boxes), rowsIn(batch))
	cells := x.cells[worker][:0]
	for _, e := range batch {
		cells = x.appendCells(cells, e.positions())
		for _, t := range e.times() {
			p.span = p.span.Union(track.Instant(t))
		}
	}
	x.cells[worker] = cells
	// Filling a cell moves its start to its end, which is the next one's start.
	next := p.starts[1:]
	for _, c := range cells {
		next[c]++
	}
	track.Accumulate(next)
	for _, e := range batch {
		for i, pos := range e.positions() {
			at := &next[cells[i]]
			p.positions[*at], p.rows[*at] = pos, e.first+address(i)
			*at++
		}
		cells = cells[e.size():]
	}
	return p
}

// appendCells appends the cell of each position. One outside the tiling gets the nearest.
func (x *indexer) appendCells(dst []uint32, positions []fixed.Pos) []uint32 {
	var (
		reports [boxtree.Scattered]boxtree.Sample
		cells   [boxtree.Scattered]uint32
	)
	b := x.bounds
	for some := range slices.Chunk(positions, boxtree.Scattered) {
		for i, p := range some {
			if reports[i].Pos = p; p != fixed.Nowhere {
				reports[i].Pos = fixed.At(min(max(p.X(), b.West), b.East), min(max(p.Y(), b.South), b.North))
			}
		}
		x.tiling.CellsAt(&cells, reports[:len(some)])
		dst = append(dst, cells[:len(some)]...)
	}
	return dst
}

// sign gives a signature to each fragment whose last row is in the batch.
func (x *indexer) sign(batch []extent) {
	for _, e := range batch {
		if e.room >= leastSignedRows && e.end == e.start+address(e.room) {
			s := sign(extent{e.fragment, e.start, e.end}.ids())
			x.run.charge(8 * len(s.words))
			e.signature.Store(s)
		}
	}
}

// bound widens the cells' boxes to hold a piece. It returns the piece's crowding: how many
// reports share the cell of an average one.
func (x *indexer) bound(p *piece) (crowding int) {
	for c := range x.boxes {
		positions, b := p.positions[p.starts[c]:p.starts[c+1]], x.boxes[c]
		if len(positions) == 0 {
			continue
		}
		for _, pos := range positions {
			b.West, b.East = min(b.West, pos.X()), max(b.East, pos.X())
			b.South, b.North = min(b.South, pos.Y()), max(b.North, pos.Y())
		}
		b.Span = b.Union(p.span)
		x.boxes[c], crowding = b, crowding+len(positions)*len(positions)
	}
	return crowding/(len(p.rows)+1) + 1
}

// merge replaces a slot's pieces with one, by concatenating each cell.
func (x *indexer) merge(s *slot, pause func() error) error {
	cells, rows, freed := len(x.boxes), 0, 0
	for _, p := range s.pieces {
		rows, freed = rows+int(p.starts[cells]), freed+p.bytes()
	}
	all := newPiece(cells, rows)
	for _, p := range s.pieces {
		for c, start := range p.starts[:cells+1] {
			all.starts[c] += start
		}
	}
	err := parallel.Each(x.workers, (cells+cellsPerTask-1)/cellsPerTask, func(_, task int) error {
		for c := task * cellsPerTask; c < min((task+1)*cellsPerTask, cells); c++ {
			at := all.starts[c]
			for _, p := range s.pieces {
				for i := p.starts[c]; i < p.starts[c+1]; i, at = i+1, at+1 {
					all.positions[at], all.rows[at] = p.positions[i], p.rows[i]
				}
			}
		}
		return pause()
	})
	all.span, s.pieces = s.span, []*piece{all}
	x.run.charge(all.bytes() - freed)
	return err
}
