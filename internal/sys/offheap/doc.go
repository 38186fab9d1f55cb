// Package offheap is memory outside Go's usual rules: arrays that the collector
// never sees, words that one goroutine stores while others load them, and
// addresses for prefetching.
//
// Start with [Array] in unsafe.go. [Buffer] and [Column] are built on it.
package offheap
