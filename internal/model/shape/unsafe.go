package shape

// Safety: apart from taking sizes, unsafe only views the vertices of a ring, which
// hold no pointer and no padding, as bytes, for the length of one comparison.

import (
	"bytes"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
)

// SliceBytes returns the size of the array under s.
func SliceBytes[T any](s []T) int64 { return int64(cap(s)) * sizeOf[T]() }

func sizeOf[T any]() int64 { return int64(unsafe.Sizeof(*new(T))) }

// sameRing reports whether two rings are equal bit for bit. It is several times
// faster than comparing their coordinates as numbers.
func sameRing(a, b geo.Ring) bool { return bytes.Equal(ringBytes(a), ringBytes(b)) }

func ringBytes(r geo.Ring) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(r))), len(r)*int(unsafe.Sizeof(geo.Point{})))
}
