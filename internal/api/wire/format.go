package wire

// Numbers are little-endian. A count is an unsigned varint, and a text is a
// count of bytes and then those bytes.
//
//	batch = "MMG", version byte, flags uint32, rows uint32, size uint32, size bytes of body
//	body  = a count and that many texts     only with valued: the attributes' names
//	        the rows
//	row   = id uint64                       or with named: a text
//	        time int64                      Unix milliseconds
//	        x, y int32                      1e-7 degree, or with wide: float64
//	        speed, heading float32          only with moving; NaN is unknown
//	        a count and that many texts     only with tagged
//	        a text                          only with noted; empty is no note
//	        a cell for each attribute       only with valued
//	        a count                         only with expiring: milliseconds; 0 is none
//	cell  = 0, which leaves the attribute; 1, which clears it; 2 and a float64; or 3 and a text
//
// Version 1 has neither valued nor expiring, and is written wherever it will do.

import "bytes"

// ContentType is the media type of a stream of batches.
const ContentType = "application/vnd.mmgrid.batch"

// The limits of one batch.
const (
	MaxRows = 1 << 16
	// MaxSize is in bytes, without the header.
	MaxSize = 4 << 20
	// MaxCells bounds the rows times the attributes, as a cell of one byte decodes to many.
	MaxCells = 1 << 20
)

// HeaderSize is the bytes of a batch before its rows.
const HeaderSize = 16

const (
	magic = "MMG"
	// latestVersion and all before it can be read.
	latestVersion = 2

	stepsPerDegree = 1e7
)

// flags say which form the rows of a batch have.
type flags uint32

const (
	moving flags = 1 << iota
	wide
	named
	tagged
	noted
	valued
	expiring

	knownFlags = expiring<<1 - 1
)

// version returns the first version that has all these flags.
func (f flags) version() byte {
	if f&(valued|expiring) != 0 {
		return 2
	}
	return 1
}

// numbersSize returns the bytes of a row's time, position and velocity.
func (f flags) numbersSize() int {
	size := 16
	if f&wide != 0 {
		size += 8
	}
	if f&moving != 0 {
		size += 8
	}
	return size
}

// MarkSize is how many bytes [Is] needs.
const MarkSize = len(magic) + 1

// Is reports whether a stream that starts with head is in this format, of any
// version. Four bytes are enough to tell, and no text file starts with them.
func Is(head []byte) bool {
	return len(head) > len(magic) && bytes.HasPrefix(head, []byte(magic)) && head[len(magic)] < '\t'
}
