package numa

// Safety: an address is used as a number (to align, or as a key), or is handed
// to the system while its memory is mapped or pinned. The only addresses that
// become slices are those that the system has just mapped, outside the Go heap.

import "unsafe"

func address[T byte | uint](s []T) uintptr {
	return uintptr(unsafe.Pointer(unsafe.SliceData(s)))
}

func bytesAt(start uintptr, size int) []byte {
	return unsafe.Slice((*byte)(unsafe.Add(nil, start)), size)
}

// Only Windows gives memory as a bare address.
var _ = bytesAt
