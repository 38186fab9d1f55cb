package segment

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
)

// A visit is a cell that a chunk enters. A chunk's visits follow those of the chunk
// before it, and the first of them has the bit nextChunk.
type visit uint32

const nextChunk visit = 1 << 31

func (v visit) cell() uint32 { return uint32(v &^ nextChunk) }

// A cellIndex is the cells that have reports, in order.
type cellIndex struct {
	boxes   []boxtree.Box
	cells   []indexedCell
	members []uint32
}

// An indexedCell says which of the members are a cell's chunks, and how long their bitmap is.
type indexedCell struct {
	start, end, bitmapBytes uint32
}

// index finds the cells that each chunk visits, and inverts that.
func (b *Builder) index() (*cellIndex, error) {
	h, cells := &b.header, b.tiling.Cells()
	if err := b.resetCounts(visiting, cells); err != nil {
		return nil, err
	}
	for i := range b.workers {
		b.workers[i].boxes = b.workers[i].boxes[:0]
	}
	b.visits.reset(h.Rows)
	placed := h.chunks - h.Tombstones
	byTask := make([][]visit, (placed+chunksPerTask-1)/chunksPerTask)
	err := b.eachInOrder(visiting, len(byTask), func(w *worker, task int) {
		for w.boxes = slices.Grow(w.boxes, cells-len(w.boxes)); len(w.boxes) < cells; {
			w.boxes = append(w.boxes, boxtree.Empty)
		}
		byTask[task], _ = b.visits.add(b.visit(w, task*chunksPerTask, min((task+1)*chunksPerTask, placed)))
		for _, v := range byTask[task] {
			w.counts[v.cell()]++
		}
	})
	if err != nil {
		return nil, err
	}
	starts, err := b.sumCounts(listing)
	if err != nil {
		return nil, err
	}
	members := b.members.Take(int(starts[cells]))
	err = b.eachInOrder(listing, len(byTask), func(w *worker, task int) {
		number := uint32(task*chunksPerTask - 1)
		for _, v := range byTask[task] {
			cell := v.cell()
			number += uint32(v / nextChunk)
			members[starts[cell]+w.counts[cell]] = number
			w.counts[cell]++
		}
	})
	if err != nil {
		return nil, err
	}
	return b.collect(members, starts)
}

// visit returns the visits of the chunks from start up to end, and widens the cells' boxes.
func (b *Builder) visit(w *worker, start, end int) []visit {
	var (
		ch     chunk
		buffer [maxChunkRows]fixed.Row
		cells  [maxChunkRows]uint32
	)
	w.visits = slices.Grow(w.visits[:0], (end-start)*maxChunkRows)
	visits, boxes, n := w.visits[:cap(w.visits)], w.boxes, 0
	for number := start; number < end; number++ {
		b.prefetch(number, end)
		b.open(&ch, b.order[number])
		rows := buffer[:ch.shape.rows()]
		ch.unpackPlaces(rows, 0)
		b.tiling.CellsOf(cells[:], rows)
		first, last := n, ^uint32(0)
		for i, cell := range cells[:len(rows)] {
			boxes[cell].Add(rows[i].Time, rows[i].Pos)
			// Branch-free append: whether the row leaves the last one's cell is unpredictable.
			visits[n] = visit(cell)
			n, last = n+int(min(cell^last, 1)), cell
		}
		visits[first] |= nextChunk
	}
	return visits[:n]
}

// collect joins what the workers have seen of each cell, and leaves out the empty ones.
// The chunks of cell i are members[starts[i]:starts[i+1]], some more than once.
func (b *Builder) collect(members, starts []uint32) (*cellIndex, error) {
	// The last worker has a task if any has.
	last := len(b.workers) - 1
	x := &cellIndex{boxes: b.workers[last].boxes, members: members}
	x.cells = make([]indexedCell, len(x.boxes))
	err := b.eachRange(collecting, len(x.cells), cellsPerTask, func(start, end int) {
		for i := range b.workers[:last] {
			for cell, seen := start, b.workers[i].boxes; cell < min(end, len(seen)); cell++ {
				x.boxes[cell].Join(&seen[cell])
			}
		}
		for cell := start; cell < end; cell++ {
			chunks := slices.Compact(members[starts[cell]:starts[cell+1]])
			x.cells[cell] = indexedCell{starts[cell], starts[cell] + uint32(len(chunks)), uint32(bitmapBytes(chunks))}
		}
	})
	h := &b.header
	for i, cell := range x.cells {
		if cell.start < cell.end {
			x.boxes[h.cells], x.cells[h.cells] = x.boxes[i], cell
			h.cells, h.bitmapBytes = h.cells+1, h.bitmapBytes+int(cell.bitmapBytes)
		}
	}
	x.boxes, x.cells = x.boxes[:h.cells], x.cells[:h.cells]
	return x, err
}
