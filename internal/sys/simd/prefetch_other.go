//go:build !(amd64 || arm64) || purego

package simd

func prefetch([]uintptr) {}

func prefetchRuns([]Run) {}

func prefetchToWrite([]uintptr) {}

func prefetchLookup(_, _, _ uintptr) {}
