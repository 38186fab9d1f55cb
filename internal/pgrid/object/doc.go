// Package object is the index by ID: a [Map] of one shard's objects, each a [Record]
// of 40 bytes.
//
// A map is a Swiss table: open addressing by groups of eight slots, with a byte of the
// hash as each slot's tag. The records lie in the slots, so a lookup can fetch its group's
// tags and records side by side, and waits for memory once.
// They come in blocks of 128 from a [Pool].
//
// A map has one writer at a time. Readers take no lock, but must be inside an epoch:
// a table that the writer has replaced, it gets back to free once that has passed.
//
// Start at map.go, which says how readers and the writer share a record. table.go has
// the probing, record.go and previous.go the bits, and pool.go the memory.
package object
