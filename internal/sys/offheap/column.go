package offheap

import "math/bits"

// A Column is a paged array whose pages double: page c holds firstPage<<c elements. So
// a small column is small, the page table never moves, and what is mapped beyond the
// last element used is never touched.
const (
	firstPageBits = 10
	firstPage     = 1 << firstPageBits
)

// A Column is a growing array whose elements never move. One goroutine at a time
// grows it; others may reach any element that it has told them of.
type Column[T any] struct {
	Node  int // the memory node, or negative for any
	size  uint64
	pages [33 - firstPageBits]Array[T]
}

// At returns element i, which [Column.Reach] has covered.
func (c *Column[T]) At(i uint32) *T {
	n := uint64(i) + firstPage
	top := bits.Len64(n) - 1
	return &c.pages[top-firstPageBits].Items[n&^(1<<(top&63))]
}

// Reach makes sure that the elements up to i exist.
func (c *Column[T]) Reach(i uint32) {
	for c.size <= uint64(i) {
		n := c.size + firstPage
		c.pages[bits.Len64(n)-1-firstPageBits] = Make[T](int(n), c.Node)
		c.size += n
	}
}

// Free empties the column.
func (c *Column[T]) Free() {
	for _, page := range c.pages {
		page.Free()
	}
	*c = Column[T]{Node: c.Node}
}
