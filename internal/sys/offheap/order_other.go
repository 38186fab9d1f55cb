//go:build !amd64 || race || purego

package offheap

// StoresKeepOrder is false where only an atomic store is ordered, or known to the race detector.
const StoresKeepOrder = false
