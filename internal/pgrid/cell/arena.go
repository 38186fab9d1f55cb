package cell

import (
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// An arena's extents start small, so that a small fleet touches little memory, and
// double up to a huge page. The smallest are on the Go heap, and cost no mapping.
const (
	leastExtent = 4 << 10
	leastMapped = 64 << 10
	extentBits  = 21
)

// An Arena is a bump allocator of a grid's pages and nodes, on one memory node. It is
// safe for concurrent use; only a cell that outgrows its pages comes here.
type Arena struct {
	node    int
	layers  []Layer  // the grid's
	handles *Handles // nil if the grid's slots need none

	mu      sync.Mutex
	extents []extent
	rest    []byte
	spares  []offheap.Array[byte] // of the full size, and faulted in
	used    atomic.Int64
	_       [64]byte // keeps the next arena off this cache line
}

type extent struct {
	memory offheap.Array[byte]
	number uint16 // in handles
}

// take returns the address of size zeroed bytes, a multiple of 64, which a vector
// kernel may read a little beyond, and the number of their extent.
func (a *Arena) take(size uint64) (address uint64, extentNumber uint16) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if uint64(len(a.rest)) < size+simd.Overread {
		e := extent{memory: a.fresh()}
		e.number = a.handles.register(uint64(offheap.Address(&e.memory.Items[0])))
		a.extents, a.rest = append(a.extents, e), e.memory.Items
	}
	address = uint64(offheap.Address(&a.rest[0]))
	a.rest = a.rest[size:]
	a.used.Add(int64(size))
	return address, a.extents[len(a.extents)-1].number
}

// fresh returns the memory of the next extent.
func (a *Arena) fresh() (memory offheap.Array[byte]) {
	if last := len(a.spares) - 1; last >= 0 {
		memory, a.spares = a.spares[last], a.spares[:last]
		return memory
	}
	return a.newMemory(min(leastExtent<<min(len(a.extents), 16), 1<<extentBits))
}

// prefault adds a spare extent. A writer would fault it in under its shard's lock, and
// that can take milliseconds.
func (a *Arena) prefault() {
	memory := offheap.Make[byte](1<<extentBits, a.node)
	offheap.Touch(memory.Items)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.spares = append(a.spares, memory)
}

func (a *Arena) trim() {
	a.mu.Lock()
	spares := a.spares
	a.spares = nil
	a.mu.Unlock()
	for _, memory := range spares {
		memory.Free()
	}
}

func (a *Arena) newMemory(size int) offheap.Array[byte] {
	if size >= leastMapped {
		return offheap.Make[byte](size, a.node)
	}
	block := make([]byte, size)
	return offheap.Array[byte]{Items: block[-offheap.Address(&block[0])&lowBits:]}
}

func (a *Arena) free() {
	a.trim()
	for _, e := range a.extents {
		a.handles.unregister(e.number)
		e.memory.Free()
	}
	a.extents, a.rest = nil, nil
}
