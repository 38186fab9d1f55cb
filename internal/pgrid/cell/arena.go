package cell

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// An arena's blocks start small, so that a small fleet touches little memory,
// and double up to a few huge pages.
const (
	leastBlock = 64 << 10
	mostBlock  = 8 << 20
)

// An Arena is where one writer gets a grid's pages and nodes from.
type Arena struct {
	node   int
	blocks []offheap.Array[byte]
	rest   []byte
	used   atomic.Int64
	_      [64]byte // keeps the next writer's arena off this cache line
}

// take returns the address of size zeroed bytes, a multiple of 64, which a vector
// kernel may read a little beyond.
func (a *Arena) take(size uint64) uint64 {
	if uint64(len(a.rest)) < size+simd.Overread {
		block := offheap.Make[byte](min(leastBlock<<min(len(a.blocks), 16), mostBlock), a.node)
		a.blocks, a.rest = append(a.blocks, block), block.Items
	}
	address := offheap.Address(&a.rest[0])
	a.rest = a.rest[size:]
	a.used.Add(int64(size))
	return uint64(address)
}

// Bytes returns how much has been taken.
func (a *Arena) Bytes() int64 { return a.used.Load() }
