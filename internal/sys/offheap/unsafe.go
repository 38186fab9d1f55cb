package offheap

// Safety: the element type of an Array holds no Go pointer and is valid when
// zero, and its owner touches no element after Free. Words are eight bytes long
// and aligned, as atomic operations need.

import (
	"sync/atomic"
	"unsafe"

	"github.com/mmgrid/mmgrid/numa"
)

// alignment suits every element: two cache lines.
const alignment = 128

// An Array is zeroed memory, aligned to 128 bytes, for elements without pointers.
type Array[T any] struct {
	Items  []T
	mapped []byte
}

// Make returns an Array of n elements, on the given memory node if there is one.
// Where the system refuses a mapping, the Go heap serves.
func Make[T any](n, node int) Array[T] {
	size := n * sizeOf[T]()
	mapped, err := numa.Alloc(size, node)
	block := mapped
	if err != nil {
		block = make([]byte, size+alignment)
		block = block[-Address(&block[0])%alignment:]
	}
	return Array[T]{Items: unsafe.Slice((*T)(unsafe.Pointer(&block[0])), n), mapped: mapped}
}

func sizeOf[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// Free gives the memory back.
func (a Array[T]) Free() {
	_ = numa.Free(a.mapped) // It fails only for a block that Alloc did not give.
}

// Touch faults fresh memory in, by writing a zero to each page.
func Touch(fresh []byte) {
	const leastPage = 4 << 10
	for i := 0; i < len(fresh); i += leastPage {
		fresh[i] = 0
	}
}

// Address returns where p points, to be prefetched or stored as a number.
func Address[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }

// A Word is a type that is loaded and stored whole.
type Word interface {
	~uint64 | ~int64
}

// Load returns *p atomically.
func Load[T Word](p *T) T { return T(atomic.LoadUint64((*uint64)(unsafe.Pointer(p)))) }

// Store sets *p atomically, in the one order of all atomic operations.
func Store[T Word](p *T, v T) { atomic.StoreUint64((*uint64)(unsafe.Pointer(p)), uint64(v)) }

// Release is a store-release: whoever loads v also sees the caller's earlier stores.
// Unlike [Store] it does not hold the caller's later loads back, and of two Releases
// to one word with no atomic operation between them, the first may never be seen.
func Release[T Word](p *T, v T) {
	if StoresKeepOrder {
		*p = v
		return
	}
	atomic.StoreUint64((*uint64)(unsafe.Pointer(p)), uint64(v))
}
