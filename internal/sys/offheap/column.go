package offheap

import "math/bits"

// Chunk c of a Column holds firstChunk<<c elements. So a small column is small,
// the table of chunks never moves, and what is mapped beyond the last element
// used is never touched.
const (
	firstChunkBits = 10
	firstChunk     = 1 << firstChunkBits
)

// A Column is a growing array whose elements never move. One goroutine at a time
// grows it; others may reach any element that it has told them of.
type Column[T any] struct {
	Node   int // the memory node, or negative for any
	size   uint64
	chunks [33 - firstChunkBits]Array[T]
}

// At returns element i, which [Column.Reach] has covered.
func (c *Column[T]) At(i uint32) *T {
	n := uint64(i) + firstChunk
	top := bits.Len64(n) - 1
	return &c.chunks[top-firstChunkBits].Items[n&^(1<<(top&63))]
}

// Reach makes sure that the elements up to i exist.
func (c *Column[T]) Reach(i uint32) {
	for c.size <= uint64(i) {
		n := c.size + firstChunk
		c.chunks[bits.Len64(n)-1-firstChunkBits] = Make[T](int(n), c.Node)
		c.size += n
	}
}

// Free empties the column.
func (c *Column[T]) Free() {
	for _, chunk := range c.chunks {
		chunk.Free()
	}
	*c = Column[T]{Node: c.Node}
}
