package wal

// Safety: a slot holds no pointer, so any bytes may be stored in it.

import "unsafe"

const slotBytes = int(unsafe.Sizeof(slot{}))

// bytesOf returns the memory of some slots.
func bytesOf(slots []slot) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(slots))), len(slots)*slotBytes)
}
