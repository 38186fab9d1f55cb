package zone

import "unsafe"

// Safety: these addresses are only ever prefetched. None becomes a pointer
// again, so one that has gone stale is harmless.

const blockSize = unsafe.Sizeof(block{})

func addressOf[T any](p *T) uintptr { return uintptr(unsafe.Pointer(p)) }
