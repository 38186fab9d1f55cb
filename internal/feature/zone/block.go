package zone

import "math/bits"

// lanes is the number of zones in a block: one for each byte of a word.
const lanes = 8

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
	// maxTick is the greatest coordinate in a block. The top bit of each byte is
	// kept free, so that one subtraction compares eight pairs.
	maxTick = 127
)

// A tickRect is a quantized rectangle. Its unit is the tick, a 7-bit coordinate
// relative to one cell.
type tickRect struct {
	west, south, east, north uint8
}

// noRect neither meets nor holds anything in a cell.
var noRect = tickRect{west: maxTick, south: maxTick}

// tickRects are eight rectangles side by side, one in each byte.
type tickRects struct {
	west, south, east, north uint64
}

// A block holds the outer and inner bounding boxes of up to eight zones of a cell,
// packed for SWAR (SIMD within a register) comparison. A step that misses the outer
// box or stays within the inner one changes nothing, and the zone itself is never
// read.
type block struct {
	outer, inner tickRects
	zones        [lanes]uint32
}

var emptyBlock = block{outer: noRect.spread(), inner: noRect.spread()}

// spread returns f in every lane.
func (f tickRect) spread() tickRects {
	return tickRects{uint64(f.west) * lowBits, uint64(f.south) * lowBits, uint64(f.east) * lowBits, uint64(f.north) * lowBits}
}

func (f *tickRects) get(lane int) tickRect {
	shift := 8 * lane
	return tickRect{uint8(f.west >> shift), uint8(f.south >> shift), uint8(f.east >> shift), uint8(f.north >> shift)}
}

func (f *tickRects) set(lane int, to tickRect) {
	put := func(word *uint64, tick uint8) { *word = *word&^(0xff<<(8*lane)) | uint64(tick)<<(8*lane) }
	put(&f.west, to.west)
	put(&f.south, to.south)
	put(&f.east, to.east)
	put(&f.north, to.north)
}

func (b *block) set(lane int, outer, inner tickRect, zone uint32) {
	b.outer.set(lane, outer)
	b.inner.set(lane, inner)
	b.zones[lane] = zone
}

// A comparand is a query rectangle in every lane, biased so that one addition or
// subtraction compares eight ticks. Adding west or south to some ticks sets the top
// bit of each that is at least as far east or north. Taking ticks from east or north
// sets that of each that is at most as far. The other bits mean nothing.
type comparand tickRects

func (f tickRects) comparand() comparand {
	return comparand{highBits - f.west, highBits - f.south, highBits | f.east, highBits | f.north}
}

// meets sets the top bit of the lanes whose outer box meets g.
func (b *block) meets(g comparand) uint64 {
	f := &b.outer
	return (g.east - f.west) & (g.west + f.east) & (g.north - f.south) & (g.south + f.north) & highBits
}

// escapes sets the top bit of the lanes whose inner box does not surround g. A shared
// tick counts as escaping, since ticks are rounded.
func (b *block) escapes(g comparand) uint64 {
	f := &b.inner
	return (g.west + f.west) | (g.east - f.east) | (g.south + f.south) | (g.north - f.north)
}

// touched returns the lanes of up to eight blocks whose outer box g meets, and whose
// inner box g escapes or that are set in always. Bit 8*lane + i stands for block i. It
// is not inlined, since its caller's variables would make it spill registers.
//
//go:noinline
func touched(blocks []block, g comparand, always uint64) (found uint64) {
	for i := range blocks {
		b := &blocks[i]
		found = found>>1 | b.meets(g)&(b.escapes(g)|always)
	}
	return found >> ((8 - len(blocks)) & 7)
}

// first returns the zone in the lowest lane of a mask that is not 0.
func (b *block) first(mask uint64) uint32 { return b.zones[bits.TrailingZeros64(mask)/8%lanes] }
