package boxtree

import (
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
	trie
}

type slot struct {
	last  geo.Time
	table uint32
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
