// Package pgrid is the index of the present: a grid that any number of threads update
// and query at once, after the PGrid of Šidlauskas, Šaltenis and Jensen. Queries take
// no latch, and neither kind of thread waits for the other.
//
// [Grid] is the index on its own. Most programs want package engine, which adds
// history, names, tags and durability. The protocol is argued in
// docs/internals/consistency.md, and its code starts at internal/pgrid/grid.
package pgrid
