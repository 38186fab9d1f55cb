package segment

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// One chunk in this many is sampled, which makes each cell the home of about 20.
	sampleStride = 4
	// Shorter slots would only multiply the cells that a query visits.
	leastSlot = geo.Time(60_000)
	// The median length of a chunk is taken from about this many.
	timedChunks = 2048
)

func (b *Builder) open(ch *chunk, e extent) { ch.open(b.packed[e.start:], &b.header.timeCode) }

// prefetch is called for each chunk up to end in turn, and prefetches a few ahead.
func (b *Builder) prefetch(number, end int) {
	if number%ahead != 0 {
		return
	}
	var addresses [3 * ahead]uintptr
	base, next := offheap.Address(&b.packed[0]), b.order[min(number+2*ahead, end):min(number+3*ahead, end)]
	for i, e := range next {
		start := base + uintptr(e.start)
		addresses[3*i], addresses[3*i+1], addresses[3*i+2] = start, start+uintptr(e.size/2), start+uintptr(e.size)
	}
	simd.Prefetch(addresses[:3*len(next)])
}

// arrange numbers the chunks in the order of their home cells, tombstones last.
func (b *Builder) arrange() error {
	if err := b.tile(); err != nil {
		return err
	}
	if err := b.resetCounts(homing, b.tiling.Cells()+1); err != nil {
		return err
	}
	err := b.eachInOrder(homing, len(b.parts), func(w *worker, part int) {
		for chunks := range slices.Chunk(b.parts[part], boxtree.Scattered) {
			b.home(w, chunks)
		}
	})
	if err != nil {
		return err
	}
	starts, err := b.sumCounts(numbering)
	if err != nil {
		return err
	}
	b.order = b.orders.Take(b.header.chunks)
	return b.eachInOrder(numbering, len(b.parts), func(w *worker, part int) {
		chunks := b.parts[part]
		for i := range chunks {
			p := &chunks[i]
			home := p.number
			p.number = starts[home] + w.counts[home]
			w.counts[home]++
			b.order[p.number] = p.extent
		}
	})
}

// tile picks slots and cells from a sample of the chunks. A slot is about as long
// as a chunk, so the fewer objects a segment has for its rows, the more slots.
func (b *Builder) tile() error {
	starts := make([]int, len(b.parts)+1)
	for i, chunks := range b.parts {
		starts[i+1] = starts[i] + (len(chunks)+sampleStride-1)/sampleStride
	}
	sample := b.samples.Take(starts[len(b.parts)])
	timedStride := len(sample)/timedChunks + 1
	lengths := make([]geo.Time, (len(sample)+timedStride-1)/timedStride)
	err := b.each(sampling, len(b.parts), func(_, part int) error {
		var ch chunk
		for n := starts[part]; n < starts[part+1]; n++ {
			b.open(&ch, b.parts[part][(n-starts[part])*sampleStride].extent)
			rows := ch.shape.rows()
			row := uint(uint32(n) % uint32(rows))
			if sample[n] = (boxtree.Sample{Time: ch.time(row), Pos: ch.pos(row)}); n%timedStride == 0 {
				// A chunk lasts until the next one starts. If many start together, so should a slot.
				lengths[n/timedStride] = ch.time(rows-1) - ch.time(0) + ch.stride*geo.Time(min(rows-1, 1))
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if b.header.Tombstones > 0 {
		sample = slices.DeleteFunc(sample, func(s boxtree.Sample) bool { return s.Pos == fixed.Nowhere })
	}
	length := b.in.SlotLength
	if length == 0 {
		slices.Sort(lengths)
		length = max(leastSlot, lengths[len(lengths)/2])
	}
	b.tiling.Build(&b.header.Bounds, sample, length, len(b.workers), func(placed int) { _ = b.report(dividing, placed, max(len(sample), 1)) })
	return nil
}

// home notes in each chunk the cell of its middle row, and counts it. Tombstones come
// after all cells.
func (b *Builder) home(w *worker, chunks []packedChunk) {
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
		w.counts[homes[i]]++
	}
}
