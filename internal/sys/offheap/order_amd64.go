//go:build !race && !purego

package offheap

// On amd64 a plain aligned store is whole and is seen in program order, and the
// compiler does not reorder stores. An atomic store would add a full fence.
const storesKeepOrder = true
