package boxtree

// A tiling is built by recursive bisection, as in a radix sort. The sample is halved until
// each worker has several pieces. Each piece then grows a subtrie by itself, and these are
// joined in order, so the result does not depend on the number of workers.

import (
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// A piece of this many points takes a fraction of a millisecond, and so does one pass
	// over a block.
	piecePoints, blockPoints = 1 << 12, 1 << 16
	// The ends of the slots are chosen from this many of the sample's times.
	slotSample = 4096
)

// A piece is a rectangle of a table's entries, and the points of the sample that fall there.
type piece struct {
	sample                []Sample
	shift                 uint   // of the bits that the table resolves
	corner, width, height uint32 // its first entry, and its size
}

func (p *piece) isCell() bool { return len(p.sample) <= SamplesPerCell || p.shift == 0 && p.width == 1 }

// entries calls visit with the offset of each entry from the corner.
func (p *piece) entries(visit func(offset uint32)) {
	for y := range p.height {
		for x := range p.width {
			visit(y*tableSide + x)
		}
	}
}

// A trie is some tables, and the number of cells that they lead to.
type trie struct {
	tables []uint32
	cells  uint32
}

// add adds a table for the bits from shift up, and returns all of it as a piece.
func (t *trie) add(sample []Sample, shift uint) piece {
	start := uint32(len(t.tables))
	t.tables = append(t.tables, make([]uint32, tableSide*tableSide)...)
	return piece{sample, shift, start, tableSide, tableSide}
}

// deepen gives a piece of one entry a table of its own.
func (t *trie) deepen(p *piece) {
	if p.width == 1 {
		entry := p.corner
		*p = t.add(p.sample, p.shift-tableBits)
		t.tables[entry] = p.corner
	}
}

// A tilingBuilder is one call of [Tiling.Build].
type tilingBuilder struct {
	*Tiling
	workers  int
	placed   atomic.Int64 // points that are in a cell
	progress func(placed int)
}

// Build replaces the tiling with one that suits the sample, which it overwrites.
// Slots are about as long as asked, but longer where that would leave a slot
// with fewer cells than there are slots. Any worker tells progress, now and then, how
// much of the sample has been dealt with.
func (t *Tiling) Build(bounds *Box, sample []Sample, slotLength geo.Time, workers int, progress func(placed int)) {
	*t = Tiling{origin: bounds.Rect().Min, slots: t.slots[:0], trie: trie{tables: t.tables[:0]}}
	t.shift = uint(max(bits.Len32((bounds.East-bounds.West)|(bounds.North-bounds.South)), 1)-1) / tableBits * tableBits
	b := &tilingBuilder{Tiling: t, workers: workers, progress: progress}
	pieces := b.divide(b.addSlots(nil, sample, slotEnds(bounds, sample, slotLength)))
	subtries := make([]trie, len(pieces))
	b.each(len(pieces), func(i int) {
		p := pieces[i]
		p.corner = subtries[i].add(nil, 0).corner // This table stands in for the piece's own.
		b.fill(&subtries[i], p)
		b.placed.Add(int64(len(p.sample)))
	})
	b.join(pieces, subtries)
}

func (b *tilingBuilder) report() { b.progress(int(b.placed.Load())) }

func (b *tilingBuilder) each(tasks int, do func(task int)) {
	_ = parallel.Each(b.workers, tasks, func(_, task int) error {
		do(task)
		b.report()
		return nil
	})
}

// slotEnds returns the last time of each slot.
func slotEnds(bounds *Box, sample []Sample, slotLength geo.Time) (ends []geo.Time) {
	if bounds.To-bounds.From <= slotLength+slotLength/2 {
		return []geo.Time{geo.MaxTime}
	}
	stride := len(sample)/slotSample + 1
	times := make([]geo.Time, len(sample)/stride)
	for i := range times {
		times[i] = sample[i*stride].Time
	}
	slices.Sort(times)
	least := max(int(math.Sqrt(float64(len(sample)*SamplesPerCell)))/stride, 1)
	for n := least; n+least <= len(times); n++ {
		first, last := times[0], times[n-1]
		if times[n] > last && times[n]-first >= slotLength && bounds.To-last >= slotLength/2 {
			ends, times, n = append(ends, last), times[n:], least-1
		}
	}
	return append(ends, geo.MaxTime)
}

// addSlots adds the slots with these ends, among which it divides the sample by bisection,
// and appends their first tables.
func (b *tilingBuilder) addSlots(dst []piece, sample []Sample, ends []geo.Time) []piece {
	if len(ends) == 1 {
		p := b.add(sample, b.shift)
		b.slots = append(b.slots, slot{ends[0], p.corner})
		return append(dst, p)
	}
	half, early := len(ends)/2, 0
	for i, s := range sample {
		sample[i], sample[early] = sample[early], s
		if early += int(uint64(s.Time-ends[half-1]-1) >> 63); i%blockPoints == blockPoints-1 {
			b.report()
		}
	}
	return b.addSlots(b.addSlots(dst, sample[:early], ends[:half]), sample[early:], ends[half:])
}

// divide halves the large pieces, in rounds, until none is left.
func (b *tilingBuilder) divide(pieces []piece) []piece {
	for {
		var next []piece
		var large []int
		for _, p := range pieces {
			if len(p.sample) > piecePoints && !p.isCell() {
				b.deepen(&p)
				large, next = append(large, len(next)), append(next, p) // Its first half goes here.
			}
			next = append(next, p)
		}
		if pieces = next; len(large) == 0 {
			return pieces
		}
		b.each(len(large), func(i int) { b.halve(&next[large[i]], &next[large[i]+1]) })
	}
}

// halve makes two copies of a piece its halves: south and north of a square, or else west and east.
func (b *tilingBuilder) halve(low, high *piece) {
	var bit fixed.Pos
	if low.width == low.height {
		low.height /= 2
		bit, high.height, high.corner = fixed.At(0, low.height<<low.shift), low.height, low.corner+low.height*tableSide
	} else {
		low.width /= 2
		bit, high.width, high.corner = fixed.At(low.width<<low.shift, 0), low.width, low.corner+low.width
	}
	sample, origin, n := low.sample, b.origin, 0
	for start := 0; start < len(sample); start += blockPoints {
		if start > 0 {
			b.report()
		}
		for i, end := start, min(start+blockPoints, len(sample)); i < end; i++ {
			s := sample[i]
			sample[i], sample[n] = sample[n], s
			n += int((uint64((s.Pos-origin)&bit) - 1) >> 63)
		}
	}
	low.sample, high.sample = sample[:n], sample[n:]
}

// fill sets the entries of a piece, and adds the tables below them.
func (b *tilingBuilder) fill(t *trie, p piece) {
	if p.isCell() {
		p.entries(func(offset uint32) { t.tables[p.corner+offset] = isCell | t.cells })
		t.cells++
		return
	}
	t.deepen(&p)
	high := p
	b.halve(&p, &high)
	b.fill(t, p)
	b.fill(t, high)
}

// join copies the subtries into the tiling, each numbered on from those before.
func (b *tilingBuilder) join(pieces []piece, subtries []trie) {
	const standIn = tableSide * tableSide
	starts, end := make([]struct{ table, cell uint32 }, len(pieces)), len(b.tables)
	for i, t := range subtries {
		starts[i].table, starts[i].cell = uint32(end), b.cells
		end, b.cells = end+len(t.tables)-standIn, b.cells+t.cells
	}
	b.tables = slices.Grow(b.tables, end-len(b.tables))[:end]
	b.each(len(pieces), func(i int) {
		p, from, start := &pieces[i], subtries[i].tables, starts[i]
		renumbered := func(entry uint32) uint32 { return entry + [2]uint32{start.table - standIn, start.cell}[entry/isCell] }
		p.entries(func(offset uint32) { b.tables[p.corner+offset] = renumbered(from[offset]) })
		for j, entry := range from[standIn:] {
			b.tables[int(start.table)+j] = renumbered(entry)
		}
	})
}
