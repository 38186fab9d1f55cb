package join

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// curveOrder returns the numbers of n places in Z-order, on a lattice of 2^16 by
// 2^16 over their bounds. The order only serves the caches, so ties are harmless.
func curveOrder(n int, place func(i int) shape.XY) []uint32 {
	west, south, east, north := math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)
	for i := range n {
		at := place(i)
		west, south, east, north = min(west, at.X), min(south, at.Y), max(east, at.X), max(north, at.Y)
	}
	scale := math.MaxUint16 / max(east-west, north-south, 1)
	keys, spare := make([]uint64, n), make([]uint64, n)
	for i := range keys {
		at := place(i)
		z := spread(uint32((at.X-west)*scale)) | spread(uint32((at.Y-south)*scale))<<1
		keys[i] = uint64(z)<<32 | uint64(i)
	}
	const digitBits, digits = 11, 1 << 11
	for shift := 32; shift < 64; shift += digitBits {
		var next [digits + 1]uint32
		for _, key := range keys {
			next[key>>shift%digits+1]++
		}
		for d := range digits {
			next[d+1] += next[d]
		}
		for _, key := range keys {
			d := key >> shift % digits
			spare[next[d]] = key
			next[d]++
		}
		keys, spare = spare, keys
	}
	order := make([]uint32, n)
	for i, key := range keys {
		order[i] = uint32(key)
	}
	return order
}

// spread moves the 16 low bits of x to the even bits.
func spread(x uint32) uint32 {
	x = (x | x<<8) & 0x00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f
	x = (x | x<<2) & 0x33333333
	return (x | x<<1) & 0x55555555
}
