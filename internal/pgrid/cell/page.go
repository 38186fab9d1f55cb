package cell

import (
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/latch"
)

// A page is from two to seventeen cache lines. One word of flags covers the largest. At
// sixteen lines, the headers of a crowded grid would all compete for a sixteenth of each cache.
const (
	slotSize      = 16
	lineSize      = 64
	leastCapacity = (128 - headerSize) / slotSize
	mostCapacity  = uint64(lowBits)
)

// A Page is the address of a page plus its capacity, or 0 for none. A cell is
// known by its first page.
type Page uint64

// A Slot is the address of a page plus an index into its columns, under the number
// of its layer, or 0 for none.
type Slot uint64

type header struct {
	taken  uint64        // a bit for each slot in use; stored under the cell's latch
	stable atomic.Uint64 // each bit is changed by its slot's owner
	next   Page
	// open links the pages that have room, starting from the first page, which
	// is not itself on the list. It is stored under the cell's latch.
	open  Page
	first Page

	latch    latch.Latch // the cell's, in its first page
	_        [3]byte
	capacity uint8
	layer    uint8
	extent   uint16 // of the arena
}

func pageSize(capacity uint64) uint64 {
	return (headerSize + slotSize*capacity + lineSize - 1) &^ (lineSize - 1)
}

// capacityFor returns the capacity of the least page that holds so many objects, or of
// the largest.
func capacityFor(objects int) uint64 {
	return min((pageSize(max(uint64(objects), leastCapacity))-headerSize)/slotSize, mostCapacity)
}

// newPage makes the first page of a cell, or a further one if first is not 0.
func newPage(a *Arena, capacity uint64, first Page, layer uint8) Page {
	address, extent := a.take(pageSize(capacity))
	p := Page(address | capacity)
	if first == 0 {
		first = p
	}
	h := p.header()
	h.first, h.capacity, h.layer, h.extent = first, uint8(capacity), layer, extent
	return p
}

// Next returns the page after p in its cell.
func (p Page) Next() Page { return offheap.Load(&p.header().next) }

// Flags returns a bit for each slot that is stable, and one for each that is
// taken but not stable. Load them before the columns.
func (p Page) Flags() (stable, inTransit uint64) {
	h := p.header()
	stable = h.stable.Load()
	return stable, offheap.Load(&h.taken) &^ stable
}

// Address returns where the page's header is.
func (p Page) Address() uintptr { return uintptr(p &^ lowBits) }

// Columns are the parts of a page that a reader wants beside its flags.
type Columns uint8

// The columns of a page.
const (
	Positions Columns = 1 << iota
	IDs
)

// AppendRuns appends where the page's header and those columns are.
func (p Page) AppendRuns(dst []simd.Run, wanted Columns) []simd.Run {
	start, column := p.Address(), 8*int(p&lowBits)
	if wanted != IDs {
		return append(dst, simd.Run{Start: start, Size: int(headerSize) + column*int(wanted&Positions+wanted>>1)})
	}
	skipped := (int(headerSize) + column) &^ (lineSize - 1)
	return append(dst, simd.Run{Start: start}, simd.Run{Start: start + uintptr(skipped), Size: int(headerSize) + 2*column - skipped})
}

// room returns a bit for each free slot.
func (p Page) room() uint64 { return ^offheap.Load(&p.header().taken) & (1<<(p&lowBits) - 1) }

// Open returns the page in which the cell would take a slot now, or 0 if it
// would have to grow.
func (p Page) Open() Page {
	if p.room() != 0 {
		return p
	}
	return offheap.Load(&p.header().open)
}

// Vacancy returns where the position and the ID of the page's next slot would go.
func (p Page) Vacancy() (pos, id uintptr) {
	pos = p.Address() + uintptr(headerSize) + 8*uintptr(bits.TrailingZeros64(p.room()))
	return pos, pos + 8*uintptr(p&lowBits)
}

// Take puts an object into the cell, in a slot that is not stable.
func (p Page) Take(a *Arena, id geo.ID, pos fixed.Pos) Slot {
	cell := p.header()
	cell.latch.Lock()
	page := p.Open()
	if page == 0 {
		page = p.grow(a)
	}
	h, room := page.header(), page.room()
	i := bits.TrailingZeros64(room)
	offheap.Release(&page.Positions()[i], pos)
	offheap.Release(&page.IDs()[i], id)
	offheap.Release(&h.taken, h.taken|1<<i)
	if page != p && room&(room-1) == 0 {
		offheap.Release(&cell.open, h.open)
	}
	cell.latch.Unlock()
	return Slot(cell.layer)<<layerShift | Slot(page&^lowBits) | Slot(i)
}

// grow adds a page to a full cell, second in the chain so that no tail is kept.
//
// Pages stay for good, so a cell comes to have room for its busiest moment. Near the size
// that was expected, it is only fluctuating and grows by a fifth. Far beyond, it doubles.
func (p Page) grow(a *Arena) Page {
	cell := p.header()
	slots, expected := 0, a.layers[cell.layer%MaxLayers].Plan().Expected
	for page := p; page != 0 && slots <= 2*max(expected, lowBits); page = page.Next() {
		slots += int(page & lowBits)
	}
	more := slots
	if slots <= 2*expected {
		more = max(expected-slots, slots/5)
	}
	page := newPage(a, capacityFor(more), p, cell.layer)
	page.header().next = cell.next
	offheap.Release(&cell.next, page)
	offheap.Release(&cell.open, page)
	return page
}

func (s Slot) bit() uint64 { return 1 << (s & lowBits) }

// Address returns where the slot's flags are.
func (s Slot) Address() uintptr { return uintptr(s & addressBits) }

// PosAddress returns where the slot's position is.
func (s Slot) PosAddress() uintptr {
	return s.Address() + uintptr(headerSize) + 8*uintptr(s&lowBits)
}

// Cell returns the first page of the slot's cell.
func (s Slot) Cell() Page { return s.header().first }

// Layer returns the number of the slot's layer: [Grid.Generation] plus its plan's index.
func (s Slot) Layer() uint8 { return uint8(s >> layerShift) }

// Pos returns the position in the slot.
func (s Slot) Pos() fixed.Pos { return offheap.Load(s.position()) }

// Move changes the position in the slot to another in the same cell.
func (s Slot) Move(pos fixed.Pos) { offheap.Release(s.position(), pos) }

// MarkStable sets the slot's stable flag.
func (s Slot) MarkStable() { s.header().stable.Or(s.bit()) }

// MarkInTransit clears the slot's stable flag.
func (s Slot) MarkInTransit() { s.header().stable.And(^s.bit()) }

// Free hands a slot that is not stable back to its cell.
func (s Slot) Free() {
	h := s.header()
	page, cell := Page(s&addressBits)|Page(h.capacity), h.first.header()
	cell.latch.Lock()
	if page != h.first && page.room() == 0 {
		h.open = cell.open
		offheap.Release(&cell.open, page)
	}
	offheap.Release(&h.taken, h.taken&^s.bit())
	cell.latch.Unlock()
}
