package simd

// Safety: whoever makes a Bucket guarantees the memory that its comment requires.

import (
	"math/bits"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Overread is how many bytes after the start of a [Bucket]'s last chosen element, or
// of its first if none is chosen, must be readable in each column.
const Overread = 64

// A Bucket is two columns, by their first elements. The assembly knows its layout.
type Bucket struct {
	// Among has a bit for each element that is chosen.
	Among uint64
	IDs   *geo.ID
	// Positions is nil if they are all known to pass.
	Positions *fixed.Pos
}

// columns returns the elements up to the last one chosen.
func (b *Bucket) columns() ([]geo.ID, []fixed.Pos) {
	n := bits.Len64(b.Among)
	if b.Positions == nil {
		return unsafe.Slice(b.IDs, n), nil
	}
	return unsafe.Slice(b.IDs, n), unsafe.Slice(b.Positions, n)
}

// located has the layout of every [Located].
type located struct {
	ID    geo.ID
	Point geo.Point
}

func asLocated[T Located](s []T) []located {
	return unsafe.Slice((*located)(unsafe.Pointer(unsafe.SliceData(s))), len(s))
}
