package zone

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// A cell's side is 1<<tickBits ticks, and it reaches marginTicks beyond.
	tickBits    = 6
	marginTicks = 1 << tickBits / 4
	// firstTick is the tick at a cell's west or south edge. It leaves ticks on
	// both sides that no step has, for what lies beyond the margin.
	firstTick = 2 * marginTicks
)

// A level is a sparse grid of loose, square cells.
type level struct {
	shift  uint       // a cell's side is 1<<shift steps
	bounds fixed.Rect // covers its zones
	zones  int

	cells  []cell // open addressing; a power of two, at most half full
	used   int
	blocks []block
	owners []cellKey // of the blocks
}

// A cell owns some blocks from start on, and fills their first count lanes.
type cell struct {
	key          cellKey
	start, count uint32
}

// A cellKey is a cell's column and row, and a bit that tells it from a free slot.
type cellKey uint64

func keyOf(column, row uint32) cellKey { return 1<<63 | cellKey(row)<<32 | cellKey(column) }

func newLevel(shift uint, first fixed.Rect) *level {
	return &level{shift: shift, bounds: first, cells: make([]cell, 16)}
}

// span is the longest side of a Rect that is sure to lie in one loose cell.
func (l *level) span() uint64 { return 1<<l.shift/2 - 2 }

func (l *level) fits(r fixed.Rect) bool { return uint64(longerSide(r)) <= l.span() }

func longerSide(r fixed.Rect) uint32 { return max(r.Max.X()-r.Min.X(), r.Max.Y()-r.Min.Y()) }

// keyAt returns the cell of r's middle.
func (l *level) keyAt(r fixed.Rect) cellKey {
	shift := (l.shift + 1) % 64
	return keyOf(uint32((uint64(r.Min.X())+uint64(r.Max.X()))>>shift), uint32((uint64(r.Min.Y())+uint64(r.Max.Y()))>>shift))
}

// origin returns tick 0 of a cell, in ticks from the origin of the space.
func (k cellKey) origin() (x, y int64) {
	return int64(uint32(k))<<tickBits - firstTick, int64(uint32(k>>32)&^(1<<31))<<tickBits - firstTick
}

// tickRectsOf returns r, which lies in the loose cell, in every lane.
func (l *level) tickRectsOf(key cellKey, r fixed.Rect) tickRects {
	x, y := key.origin()
	shift := (l.shift - tickBits) % 32
	return tickRects{
		west: uint64(int64(r.Min.X()>>shift)-x) * lowBits, south: uint64(int64(r.Min.Y()>>shift)-y) * lowBits,
		east: uint64(int64(r.Max.X()>>shift)-x) * lowBits, north: uint64(int64(r.Max.Y()>>shift)-y) * lowBits,
	}
}

// clip returns the tickRect of any r in a cell.
func (l *level) clip(key cellKey, r fixed.Rect) tickRect {
	x, y := key.origin()
	tick := func(v uint32, origin int64) uint8 {
		return uint8(min(max(int64(v>>(l.shift-tickBits))-origin, 0), maxTick))
	}
	return tickRect{tick(r.Min.X(), x), tick(r.Min.Y(), y), tick(r.Max.X(), x), tick(r.Max.Y(), y)}
}

func (l *level) home(key cellKey) int {
	h := uint64(key) * 0x9e3779b97f4a7c15
	slot, _ := bits.Mul64((h^h>>32)*0x9e3779b97f4a7c15, uint64(len(l.cells)))
	return int(slot)
}

// find returns the cell, or the free slot where it belongs.
func (l *level) find(key cellKey) *cell {
	for i := l.home(key); ; i = (i + 1) & (len(l.cells) - 1) {
		if c := &l.cells[i]; c.key == key || c.key == 0 {
			return c
		}
	}
}

func (l *level) blocksOf(c *cell) []block { return l.blocks[c.start:][:(c.count+lanes-1)/lanes] }

// reached returns the columns and rows of the cells within margin steps of r.
func (l *level) reached(r fixed.Rect, margin uint64) (west, south, east, north uint32) {
	low := func(v uint32) uint32 { return uint32((uint64(v) - min(uint64(v), margin)) >> l.shift) }
	high := func(v uint32) uint32 { return uint32((uint64(v) + margin) >> l.shift) }
	return low(r.Min.X()), low(r.Min.Y()), high(r.Max.X()), high(r.Max.Y())
}

// A cellRef is a zone's outer box in one cell.
type cellRef struct {
	key  cellKey
	rect fixed.Rect
}

// cellRefs returns each loose cell that a cover meets, once.
func (l *level) cellRefs(cover []fixed.Rect) []cellRef {
	list := make([]cellRef, 0, 16)
	for _, r := range cover {
		earlier := len(list)
		west, south, east, north := l.reached(r, 1<<l.shift/4)
		for row := south; row <= north; row++ {
			for column := west; column <= east; column++ {
				key := keyOf(column, row)
				if i := slices.IndexFunc(list[:earlier], func(o cellRef) bool { return o.key == key }); i >= 0 {
					list[i].rect = list[i].rect.Union(r)
				} else {
					list = append(list, cellRef{key, r})
				}
			}
		}
	}
	return list
}

func (l *level) add(zone uint32, z *entry) {
	l.zones++
	cover, _ := z.shape.Cover()
	for _, in := range l.cellRefs(cover) {
		l.bounds = l.bounds.Union(in.rect)
		inner := noRect
		if z.hasCore {
			inner = l.clip(in.key, z.core)
		}
		c := l.makeRoom(in.key)
		l.blocks[c.start+c.count/lanes].set(int(c.count%lanes), l.clip(in.key, in.rect), inner, zone)
		c.count++
	}
}

// makeRoom returns the cell with at least one free lane.
func (l *level) makeRoom(key cellKey) *cell {
	if 2*l.used >= len(l.cells) {
		old := l.cells
		l.cells = make([]cell, 2*len(old))
		for _, c := range old {
			if c.key != 0 {
				*l.find(c.key) = c
			}
		}
	}
	c := l.find(key)
	if c.key == 0 {
		c.key = key
		l.used++
	}
	if next := int(c.start + c.count/lanes); next >= len(l.owners) || l.owners[next] != key {
		full := l.blocksOf(c)
		c.start = uint32(len(l.blocks))
		l.blocks = append(l.blocks, full...)
		for range max(len(full), 1) {
			l.blocks = append(l.blocks, emptyBlock)
		}
		for len(l.owners) < len(l.blocks) {
			l.owners = append(l.owners, key)
		}
	}
	return c
}

// removeFrom takes the zones in gone, which ascend, out of a cell. The cell keeps its
// blocks.
func (l *level) removeFrom(key cellKey, gone []uint32) {
	c := l.find(key)
	blocks := l.blocksOf(c)
	for i := int(c.count) - 1; i >= 0; i-- {
		if _, found := slices.BinarySearch(gone, blocks[i/lanes].zones[i%lanes]); found {
			c.count--
			last, lane := &blocks[c.count/lanes], int(c.count%lanes)
			blocks[i/lanes].set(i%lanes, last.outer.get(lane), last.inner.get(lane), last.zones[lane])
			last.set(lane, noRect, noRect, 0)
		}
	}
}

// appendMeeting appends the zones of one cell that may meet r.
func (l *level) appendMeeting(dst []uint32, key cellKey, r fixed.Rect) []uint32 {
	blocks := l.blocksOf(l.find(key))
	if len(blocks) == 0 {
		return dst
	}
	// Keep off the last ticks, where the free lanes are.
	f := l.clip(key, r)
	f.east, f.north = min(f.east, maxTick-1), min(f.north, maxTick-1)
	q := f.spread().comparand()
	for i := range blocks {
		for m := blocks[i].meets(q); m != 0; m &= m - 1 {
			dst = append(dst, blocks[i].first(m))
		}
	}
	return dst
}
