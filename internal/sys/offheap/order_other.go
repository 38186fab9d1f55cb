//go:build !amd64 || race || purego

package offheap

const storesKeepOrder = false
