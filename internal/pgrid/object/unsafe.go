package object

// Safety: a block is cut from a pool's slab, which never moves and stays until the
// block is given back, so its address can be kept as a number. It holds no Go pointer.

import (
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	recordSize = 40
	blockSize  = blockSlots * recordSize

	arrivalSize   = 8
	blockArrivals = blockSize / arrivalSize
)

// The race detector's pointer check cannot know where an address came from.
//
//go:nocheckptr
func recordAt(block uintptr, i uint32) *Record {
	return (*Record)(unsafe.Add(nil, block+recordSize*uintptr(i)))
}

//go:nocheckptr
func arrivalAt(block uintptr, i uint32) *geo.Time {
	return (*geo.Time)(unsafe.Add(nil, block+arrivalSize*uintptr(i)))
}

// Lines returns an address in each cache line of the record, without reading it.
func (r Ref) Lines() (first, last uintptr) {
	first = uintptr(unsafe.Pointer(r.Record))
	return first, first + recordSize - 1
}
