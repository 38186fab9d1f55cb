//go:build !race && !purego

package offheap

// StoresKeepOrder says that a plain aligned store is whole and is seen in program order. The
// compiler does not reorder stores. An atomic store would add a full fence.
const StoresKeepOrder = true
