package boxtree

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// SamplesPerCell is how many points of the sample a cell holds at most, unless
// they are all at one position.
const SamplesPerCell = 8

const (
	// A table resolves this many bits of each coordinate at once.
	tableBits = 3
	tableSide = 1 << tableBits
	// An entry with this bit is a cell; without, where the next table starts.
	isCell = 1 << 31

	// Progress is told after each this many steps over a point, a fraction of a millisecond.
	stepsPerProgress = 1 << 16
	// The ends of the slots are chosen from this many of the sample's times.
	slotSample = 4096
)

// A Sample is the time and the position of a report.
type Sample struct {
	Time geo.Time
	Pos  fixed.Pos
}

// A Tiling maps each time and position within some bounds to a cell. Time is cut into
// slots, and each slot has a k-d trie, stored as radix tables: space is halved along
// alternate axes until each cell holds few samples. Cells are numbered by slot and then
// in Z-order.
type Tiling struct {
	origin fixed.Pos
	shift  uint // of the bits that a slot's first table resolves
	slots  []slot
	tables []uint32
	cells  uint32

	// While it is built: how many of the sample are in a cell, the steps since progress
	// was last told, and that callback.
	placed, steps int
	progress      func(placed int)
}

type slot struct {
	last  geo.Time
	table uint32
}

// Build replaces the tiling with one that suits the sample, which it overwrites.
// Slots are about as long as asked, but longer where that would leave a slot
// with fewer cells than there are slots. progress is told now and then how much
// of the sample has been dealt with.
func (t *Tiling) Build(bounds *Box, sample []Sample, slotLength geo.Time, progress func(placed int)) {
	*t = Tiling{origin: bounds.Rect().Min, slots: t.slots[:0], tables: t.tables[:0], progress: progress}
	t.shift = uint(max(bits.Len32((bounds.East-bounds.West)|(bounds.North-bounds.South)), 1)-1) / tableBits * tableBits
	t.addSlots(sample, slotEnds(bounds, sample, slotLength))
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

// addSlots adds the slots with these ends, among which it divides the sample by bisection.
func (t *Tiling) addSlots(sample []Sample, ends []geo.Time) {
	if len(ends) == 1 {
		t.slots = append(t.slots, slot{ends[0], t.table(sample, t.shift)})
		return
	}
	half, early := len(ends)/2, 0
	for start, end := range t.blocks(len(sample)) {
		for i := start; i < end; i++ {
			s := sample[i]
			sample[i], sample[early] = sample[early], s
			early += int(uint64(s.Time-ends[half-1]-1) >> 63)
		}
	}
	t.addSlots(sample[:early], ends[:half])
	t.addSlots(sample[early:], ends[half:])
}

// blocks cuts a loop of n steps into ranges, between which it tells of the progress.
func (t *Tiling) blocks(n int) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for start := 0; start < n; start += stepsPerProgress {
			end := min(start+stepsPerProgress, n)
			if t.steps += end - start; t.steps >= stepsPerProgress {
				t.steps = 0
				t.progress(t.placed)
			}
			if !yield(start, end) {
				return
			}
		}
	}
}

// table adds a table for the bits from shift up and returns where it starts.
func (t *Tiling) table(sample []Sample, shift uint) uint32 {
	start := uint32(len(t.tables))
	t.tables = append(t.tables, make([]uint32, tableSide*tableSide)...)
	t.split(sample, shift, start, tableSide, tableSide)
	return start
}

// split fills the entries of a table that make a rectangle from corner on.
func (t *Tiling) split(sample []Sample, shift uint, corner, width, height uint32) {
	switch {
	case len(sample) <= SamplesPerCell || shift == 0 && width == 1:
		for y := range height {
			for x := range width {
				t.tables[corner+y*tableSide+x] = isCell | t.cells
			}
		}
		t.cells, t.placed = t.cells+1, t.placed+len(sample)
	case width == 1:
		next := t.table(sample, shift-tableBits)
		t.tables[corner] = next
	case width == height:
		height /= 2
		south := t.partition(sample, fixed.At(0, height<<shift))
		t.split(sample[:south], shift, corner, width, height)
		t.split(sample[south:], shift, corner+height*tableSide, width, height)
	default:
		width /= 2
		west := t.partition(sample, fixed.At(width<<shift, 0))
		t.split(sample[:west], shift, corner, width, height)
		t.split(sample[west:], shift, corner+width, width, height)
	}
}

// partition moves to the front the points whose offset from the origin lacks the bit,
// and counts them.
func (t *Tiling) partition(sample []Sample, bit fixed.Pos) int {
	n, origin := 0, t.origin
	for start, end := range t.blocks(len(sample)) {
		for i := start; i < end; i++ {
			s := sample[i]
			sample[i], sample[n] = sample[n], s
			n += int((uint64((s.Pos-origin)&bit) - 1) >> 63)
		}
	}
	return n
}

// Cells returns the number of cells. Some may stay empty.
func (t *Tiling) Cells() int { return int(t.cells) }

// slotOf returns the slot of a time.
func (t *Tiling) slotOf(time geo.Time) int {
	first, last := 0, len(t.slots)-1
	for first < last {
		if middle := (first + last) / 2; t.slots[middle].last < time {
			first = middle + 1
		} else {
			last = middle
		}
	}
	return first
}

// Scattered is the most reports that [Tiling.CellsAt] takes.
const Scattered = 64

// CellsAt sets cells[i] to the cell of reports[i], which may lie anywhere within the
// bounds, or for a tombstone to [Tiling.Cells]. All go down the tables side by side, so
// that their cache misses overlap.
func (t *Tiling) CellsAt(cells *[Scattered]uint32, reports []Sample) {
	var room [Scattered]uint8
	left := room[:0]
	for i, r := range reports {
		if r.Pos == fixed.Nowhere {
			cells[i] = t.cells
		} else {
			cells[i], left = t.slots[t.slotOf(r.Time)].table, append(left, uint8(i))
		}
	}
	for shift := t.shift; len(left) > 0; shift -= tableBits {
		for _, i := range left {
			cells[i%Scattered] = t.below(cells[i%Scattered], reports[i].Pos-t.origin, shift)
		}
		n := 0
		for _, i := range left {
			entry := cells[i%Scattered]
			cells[i%Scattered], left[n] = entry&^isCell, i
			n += int(^entry / isCell)
		}
		left = left[:n]
	}
}

// below returns the entry for an offset from the origin in a table for the bits from shift up.
func (t *Tiling) below(table uint32, p fixed.Pos, shift uint) uint32 {
	// Shifted as one word, the lowest bit of Y would be X's bit 32 in the widest table.
	x, y := p.X()>>(shift&31), p.Y()>>(shift&31)
	return t.tables[table+y%tableSide*tableSide+x%tableSide]
}

// CellsOf sets cells[i] to the cell of rows[i]. There is at least one row, and their times
// rise. Rows that lie together share most of their way down the tables.
func (t *Tiling) CellsOf(cells []uint32, rows []fixed.Row) {
	slot := &t.slots[t.slotOf(rows[0].Time)]
	if n := len(rows); rows[n-1].Time > slot.last {
		for rows[n-1].Time > slot.last {
			n--
		}
		t.CellsOf(cells[n:], rows[n:])
		rows = rows[:n]
	}
	first, spread := rows[0].Pos-t.origin, fixed.Pos(0)
	for i := range rows {
		spread |= rows[i].Pos - t.origin ^ first
	}
	shared, shift := slot.table, t.shift
	for ; shared&isCell == 0 && (spread.X()|spread.Y())>>(shift&31) == 0; shift -= tableBits {
		shared = t.below(shared, first, shift)
	}
	for i := range rows {
		entry := shared
		for shift := shift; entry&isCell == 0; shift -= tableBits {
			entry = t.below(entry, rows[i].Pos-t.origin, shift)
		}
		cells[i] = entry &^ isCell
	}
}
