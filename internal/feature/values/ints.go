package values

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// widestInt is the most bits of a packed integer, which one unaligned word then always holds.
const widestInt = 56

// appendInts appends integers by frame of reference: their least, and if they differ their
// greatest common divisor and each one's multiple of that, in as few bits as the largest needs.
// No two differ by 2^56. None takes no bytes.
func appendInts(dst []byte, ints []int64) []byte {
	if len(ints) == 0 {
		return dst
	}
	least, most := slices.Min(ints), slices.Max(ints)
	if dst = binary.AppendVarint(dst, least); least == most {
		return append(dst, 0)
	}
	unit := uint64(most - least)
	for i := 0; i < len(ints) && unit > 1; i++ {
		for rest := uint64(ints[i]-least) % unit; rest != 0; {
			unit, rest = rest, unit%rest
		}
	}
	width := bits.Len64(uint64(most-least) / unit)
	dst = binary.AppendUvarint(append(dst, byte(width)), unit)
	at, size := len(dst), (len(ints)*width+7)/8
	dst = slices.Grow(dst, size+8)[:at+size+8]
	var pending uint64
	held := 0
	for _, v := range ints {
		offset := uint64(v - least)
		if unit > 1 {
			offset /= unit
		}
		pending, held = pending|offset<<(held&63), held+width
		binary.LittleEndian.PutUint64(dst[at:], pending)
		at, pending, held = at+held/8, pending>>(held&56), held%8
	}
	return dst[:len(dst)-8]
}

// readInts fills ints with what appendInts was given.
func readInts(r *record.Reader, ints []int64) {
	if len(ints) == 0 {
		return
	}
	least, width, unit := r.Varint(), int(r.Byte()), int64(0)
	if width > widestInt {
		r.Fail()
		width = 0
	} else if width > 0 {
		unit = int64(r.Uvarint())
	}
	var padded [chunkRuns*widestInt/8 + 8]byte
	copy(padded[:], r.Bytes((len(ints)*width+7)/8))
	for i := range ints {
		bit := i * width
		ints[i] = least + unit*int64(binary.LittleEndian.Uint64(padded[bit/8:])>>(bit%8)&(1<<(width&63)-1))
	}
}
