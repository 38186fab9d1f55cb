package offheap

// Safety: a Buffer's elements hold no pointers, so the collector need not see
// them, and a block from numa.Alloc is page-aligned, so it suits any type. What
// Take returns must not be used after the next Take or Free.

import (
	"unsafe"

	"github.com/mmgrid/mmgrid/numa"
)

// Below leastBytes a mapping of its own is not worth two system calls.
const leastBytes = 256 << 10

// A Buffer is a reusable array of a type without pointers. Its zero value is empty.
type Buffer[T any] struct {
	items []T
	block []byte // nil if items is on the Go heap
}

// Take returns n elements with arbitrary contents, in the memory of the last
// call if that is large enough.
func (b *Buffer[T]) Take(n int) []T {
	if n > len(b.items) {
		b.grow(n)
	}
	return b.items[:n:n]
}

func (b *Buffer[T]) grow(n int) {
	if len(b.items) > 0 {
		n += n / 4 // one that grew once will again, and untouched pages are free
	}
	b.Free()
	var item T
	if size := n * int(unsafe.Sizeof(item)); size >= leastBytes {
		// If the system refuses a mapping, the heap may still have room.
		if block, err := numa.Alloc(size, -1); err == nil {
			b.block, b.items = block, unsafe.Slice((*T)(unsafe.Pointer(&block[0])), n)
			return
		}
	}
	b.items = make([]T, n)
}

// Free gives the memory back and leaves the buffer empty.
func (b *Buffer[T]) Free() {
	_ = numa.Free(b.block) // fails only for a block that is not Alloc's
	*b = Buffer[T]{}
}

// Address returns where p points, for a prefetch.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }
