package segment

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// One chunk in this many is sampled, which makes each cell the home of about 20.
	sampleStride = 4
	// Shorter slots would only multiply the cells that a query visits.
	leastSlot = geo.Time(60_000)
)

// A visit says that a chunk has a report in a cell.
type visit struct {
	cell, chunk uint32
}

// A cellState is what one worker has seen of a cell.
type cellState struct {
	box       boxtree.Box
	lastChunk uint32
	visits    uint32
}

// A cellIndex is the cells that have reports, in order.
type cellIndex struct {
	boxes   []boxtree.Box
	bitmaps []bitmapAt
}

// bitmapAt is where a worker has stored a cell's bitmap.
type bitmapAt struct {
	worker     *worker
	start, end int
}

func (b *Builder) open(ch *chunk, e extent) { ch.open(b.packed.items[e.start:], &b.header.timeCode) }

// prefetch is called for each chunk up to end in turn, and prefetches a few ahead.
func (b *Builder) prefetch(number, end int) {
	if number%ahead != 0 {
		return
	}
	var addresses [3 * ahead]uintptr
	base, next := offheap.Address(&b.packed.items[0]), b.order[min(number+2*ahead, end):min(number+3*ahead, end)]
	for i, e := range next {
		start := base + uintptr(e.start)
		addresses[3*i], addresses[3*i+1], addresses[3*i+2] = start, start+uintptr(e.size/2), start+uintptr(e.size)
	}
	simd.Prefetch(addresses[:3*len(next)])
}

// tile picks slots and cells from a sample of the chunks. A slot is about as long
// as a chunk, so the fewer objects a segment has for its rows, the more slots.
func (b *Builder) tile() {
	sample := make([]boxtree.Sample, 0, b.header.chunks/sampleStride+len(b.parts))
	var (
		durations []geo.Time
		ch        chunk
	)
	for chunks := range b.eachPart(sampling) {
		for i := 0; i < len(chunks); i += sampleStride {
			if b.open(&ch, chunks[i].extent); ch.corner == fixed.Nowhere {
				continue
			}
			row := uint(len(sample)) % ch.shape.rows()
			if len(sample)%64 == 0 {
				durations = append(durations, ch.time(ch.shape.rows()-1)-ch.time(0))
			}
			sample = append(sample, boxtree.Sample{Time: ch.time(row), Pos: ch.pos(row)})
		}
	}
	length := b.in.SlotLength
	if length == 0 {
		length = leastSlot
		if slices.Sort(durations); len(durations) > 0 {
			length = max(length, durations[len(durations)/2])
		}
	}
	b.tiling.Build(&b.header.Bounds, sample, length, func(placed int) { _ = b.report(dividing, placed, max(len(sample), 1)) })
}

// arrange numbers the chunks in the order of their home cells, tombstones last.
func (b *Builder) arrange() error {
	b.tile()
	err := b.each(homing, len(b.parts), func(_, part int) error {
		for chunks := range slices.Chunk(b.parts[part], boxtree.Scattered) {
			b.home(chunks)
		}
		return nil
	})
	if err != nil {
		return err
	}
	next := make([]uint32, b.tiling.Cells()+1)
	for _, chunks := range b.parts {
		for i := range chunks {
			next[chunks[i].number]++
		}
	}
	track.Accumulate(next)
	b.order = b.orders.Take(b.header.chunks)
	for chunks := range b.eachPart(numbering) {
		for i := range chunks {
			p := &chunks[i]
			home := &next[p.number]
			p.number = *home
			*home++
		}
	}
	return b.each(ordering, len(b.parts), func(_, part int) error {
		for _, p := range b.parts[part] {
			b.order[p.number] = p.extent
		}
		return nil
	})
}

// home notes in each chunk the cell of its middle row. Tombstones come after all cells.
func (b *Builder) home(chunks []packedChunk) {
	var (
		ch      chunk
		middles [boxtree.Scattered]boxtree.Sample
		homes   [boxtree.Scattered]uint32
	)
	for i := range chunks {
		b.open(&ch, chunks[i].extent)
		middle := ch.shape.rows() / 2
		middles[i] = boxtree.Sample{Time: ch.time(middle), Pos: ch.pos(middle)}
	}
	b.tiling.CellsAt(&homes, middles[:len(chunks)])
	for i := range chunks {
		chunks[i].number = homes[i]
	}
}

// index finds the cells that each chunk visits and makes each cell's bitmap.
func (b *Builder) index() (*cellIndex, error) {
	h, n := &b.header, b.tiling.Cells()
	for i := range b.workers {
		b.workers[i].cells = b.workers[i].cells[:0]
		b.workers[i].bitmaps.Reset()
	}
	b.visits.reset(h.Rows)
	byTask := make([][]visit, (h.chunks+chunksPerTask-1)/chunksPerTask)
	err := b.eachRange(visiting, h.chunks-h.Tombstones, chunksPerTask, func(w *worker, start, end int) {
		for len(w.cells) < n {
			w.cells = append(w.cells, cellState{box: boxtree.Empty, lastChunk: MaxRows})
		}
		byTask[start/chunksPerTask], _ = b.visits.add(b.visit(w, start, end))
	})
	if err != nil {
		return nil, err
	}

	x := &cellIndex{boxes: make([]boxtree.Box, 0, n)}
	next, ends := make([]uint32, n), make([]uint32, 1, n+1)
	for cell := range n {
		box, start := boxtree.Empty, ends[len(ends)-1]
		end := start
		for i := range b.workers {
			if seen := b.workers[i].cells; len(seen) > 0 {
				box.Join(&seen[cell].box)
				end += seen[cell].visits
			}
		}
		if next[cell] = start; end > start {
			x.boxes, ends = append(x.boxes, box), append(ends, end)
		}
	}
	members := b.members.Take(int(b.visits.used.Load()))
	for task, visits := range byTask {
		_ = b.report(listing, task, len(byTask))
		for _, v := range visits {
			members[next[v.cell]] = v.chunk
			next[v.cell]++
		}
	}

	x.bitmaps = make([]bitmapAt, len(x.boxes))
	err = b.eachRange(collecting, len(x.boxes), cellsPerTask, func(w *worker, start, end int) {
		for cell := start; cell < end; cell++ {
			x.bitmaps[cell] = w.addBitmap(members[ends[cell]:ends[cell+1]])
		}
	})
	h.cells = len(x.boxes)
	for i := range b.workers {
		h.bitmapBytes += b.workers[i].bitmaps.Len()
	}
	return x, err
}

// visit returns the visits of the chunks from start up to end.
func (b *Builder) visit(w *worker, start, end int) []visit {
	var (
		ch     chunk
		buffer [maxChunkRows]fixed.Row
		homes  [maxChunkRows]uint32
	)
	w.visits = slices.Grow(w.visits[:0], (end-start)*maxChunkRows)
	visits, n := w.visits[:cap(w.visits)], 0
	for number := start; number < end; number++ {
		b.prefetch(number, end)
		b.open(&ch, b.order[number])
		rows := buffer[:ch.shape.rows()]
		ch.unpackPlaces(rows, 0)
		b.tiling.CellsOf(homes[:], rows)
		for i, cell := range homes[:len(rows)] {
			c := &w.cells[cell]
			c.box.Add(rows[i].Time, rows[i].Pos)
			// Branch-free append: whether the chunk is new to the cell is unpredictable.
			fresh := min(c.lastChunk^uint32(number), 1)
			visits[n] = visit{cell, uint32(number)}
			n += int(fresh)
			c.lastChunk, c.visits = uint32(number), c.visits+fresh
		}
	}
	return visits[:n]
}

func (w *worker) addBitmap(chunks []uint32) bitmapAt {
	var bitmap roaring.Bitmap
	bitmap.AddMany(chunks)
	start := w.bitmaps.Len()
	_, _ = bitmap.WriteTo(&w.bitmaps) // a bytes.Buffer takes everything
	return bitmapAt{w, start, w.bitmaps.Len()}
}

func (x *cellIndex) put(image []byte, l *layout) {
	boxtree.PutTree(image[l.tree:], x.boxes)
	at := l.bitmaps
	for cell, b := range x.bitmaps {
		le.PutUint32(image[l.bitmapStarts+4*cell:], uint32(at))
		at += copy(image[at:], b.worker.bitmaps.Bytes()[b.start:b.end])
	}
	le.PutUint32(image[l.bitmapStarts+4*len(x.bitmaps):], uint32(at))
}
