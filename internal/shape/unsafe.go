package shape

// Safety: the one use of unsafe views the vertices of a ring, which hold no
// pointer and no padding, as bytes, for the length of one comparison.

import (
	"bytes"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
)

// sameRing reports whether two rings are equal bit for bit. It is several times
// faster than comparing their coordinates as numbers.
func sameRing(a, b geo.Ring) bool { return bytes.Equal(ringBytes(a), ringBytes(b)) }

func ringBytes(r geo.Ring) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(r))), len(r)*int(unsafe.Sizeof(geo.Point{})))
}
