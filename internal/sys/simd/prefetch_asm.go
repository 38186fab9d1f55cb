//go:build (amd64 || arm64) && !purego

package simd

//go:noescape
func prefetch(addrs []uintptr)

//go:noescape
func prefetchRuns(runs []Run)

//go:noescape
func prefetchToWrite(addrs []uintptr)

func prefetchLookup(first, other, written uintptr)
