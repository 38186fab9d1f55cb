// Package object is the secondary index's layout: a [Table] of one shard's
// objects, each a [Record] of one cache line that never moves, found by ID
// through an open-addressed index of four bytes an entry.
//
// A table has one writer at a time. Readers need no lock, but must be inside an
// epoch: what the writer drops, it gets back to free once that epoch has passed.
package object
