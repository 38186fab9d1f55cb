package zone

import "unsafe"

// Safety: only sizes are taken, to know how much to prefetch.
const (
	blockSize   = unsafe.Sizeof(block{})
	stencilSize = unsafe.Sizeof(stencil{})
)
