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

// A frame is a rectangle in ticks, the coarse coordinates of one cell.
type frame struct {
	west, south, east, north uint8
}

// noFrame neither meets nor holds anything in a cell.
var noFrame = frame{west: maxTick, south: maxTick}

// frames are eight frames side by side, one in each byte.
type frames struct {
	west, south, east, north uint64
}

// A block lists up to eight zones of a cell, each with a frame round it and a
// frame inside it. A step that misses the first or stays within the second
// changes nothing, and the zone itself is never read.
type block struct {
	outer, inner frames
	zones        [lanes]uint32
}

var emptyBlock = block{outer: noFrame.spread(), inner: noFrame.spread()}

// spread returns f in every lane.
func (f frame) spread() frames {
	return frames{uint64(f.west) * lowBits, uint64(f.south) * lowBits, uint64(f.east) * lowBits, uint64(f.north) * lowBits}
}

func (f *frames) get(lane int) frame {
	shift := 8 * lane
	return frame{uint8(f.west >> shift), uint8(f.south >> shift), uint8(f.east >> shift), uint8(f.north >> shift)}
}

func (f *frames) set(lane int, to frame) {
	put := func(word *uint64, tick uint8) { *word = *word&^(0xff<<(8*lane)) | uint64(tick)<<(8*lane) }
	put(&f.west, to.west)
	put(&f.south, to.south)
	put(&f.east, to.east)
	put(&f.north, to.north)
}

func (b *block) set(lane int, outer, inner frame, zone uint32) {
	b.outer.set(lane, outer)
	b.inner.set(lane, inner)
	b.zones[lane] = zone
}

// A gauge is a frame in every lane, in the form that compares with one operation. Adding
// west or south to some ticks sets the top bit of each that is at least as far east or
// north. Taking ticks from east or north sets that of each that is at most as far. The
// other bits mean nothing.
type gauge frames

func (f frames) gauge() gauge {
	return gauge{highBits - f.west, highBits - f.south, highBits | f.east, highBits | f.north}
}

// meets sets the top bit of the lanes whose outer frame meets g.
func (b *block) meets(g gauge) uint64 {
	f := &b.outer
	return (g.east - f.west) & (g.west + f.east) & (g.north - f.south) & (g.south + f.north) & highBits
}

// strays sets the top bit of the lanes whose inner frame does not surround g.
// A shared tick counts as straying, since ticks are rounded.
func (b *block) strays(g gauge) uint64 {
	f := &b.inner
	return (g.west + f.west) | (g.east - f.east) | (g.south + f.south) | (g.north - f.north)
}

// touched returns the lanes of up to eight blocks that g meets and either strays from
// or that are in always. Bit 8*lane + i stands for block i.
// It is kept out of its caller, whose variables would crowd it out of the registers.
//
//go:noinline
func touched(blocks []block, g gauge, always uint64) (found uint64) {
	for i := range blocks {
		b := &blocks[i]
		found = found>>1 | b.meets(g)&(b.strays(g)|always)
	}
	return found >> ((8 - len(blocks)) & 7)
}

// first returns the zone in the lowest lane of a mask that is not 0.
func (b *block) first(mask uint64) uint32 { return b.zones[bits.TrailingZeros64(mask)/8%lanes] }
