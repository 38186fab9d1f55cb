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

// atMost sets the top bit of each byte in which a is at most b. The other bits
// mean nothing.
func atMost(a, b uint64) uint64 { return (b | highBits) - a }

// meets sets the top bit of the lanes whose outer frame meets q.
func (b *block) meets(q *frames) uint64 {
	f := &b.outer
	return atMost(f.west, q.east) & atMost(q.west, f.east) & atMost(f.south, q.north) & atMost(q.south, f.north) & highBits
}

// strays sets the top bit of the lanes whose inner frame does not surround q.
// A shared tick counts as straying, since ticks are rounded.
func (b *block) strays(q *frames) uint64 {
	f := &b.inner
	return atMost(q.west, f.west) | atMost(f.east, q.east) | atMost(q.south, f.south) | atMost(f.north, q.north)
}

// first returns the zone in the lowest lane of a mask that is not 0.
func (b *block) first(mask uint64) uint32 { return b.zones[bits.TrailingZeros64(mask)/8%lanes] }
