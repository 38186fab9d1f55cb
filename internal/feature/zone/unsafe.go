package zone

import (
	"unsafe"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Safety: only sizes are taken, to know how much to prefetch.
const (
	posSize    = unsafe.Sizeof(fixed.Pos(0))
	blockSize  = unsafe.Sizeof(block{})
	rasterSize = int(unsafe.Offsetof(raster{}.groups))
)
