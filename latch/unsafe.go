package latch

// Safety: an aligned word never crosses a page or one of the allocator's size
// classes, so the word around a live byte is mapped, and lies in the block that
// the byte keeps alive. Its other bytes are only ever swapped for themselves.

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// place returns the word around the latch, and the latch's bit in it.
//
//go:nocheckptr
func (l *Latch) place() (word *uint32, bit uint32) {
	offset := int(uintptr(unsafe.Pointer(&l.held)) & 3)
	word = (*uint32)(unsafe.Add(unsafe.Pointer(&l.held), -offset))
	if cpu.IsBigEndian {
		offset = 3 - offset
	}
	return word, 1 << (8 * offset)
}
