// Package datadir keeps the directory of a durable engine: which files there are,
// which of them count, and in what order they are written and removed.
//
//	mmgrid.manifest        names the checkpoint and the segments that count
//	0000000007.checkpoint  all but history, at one moment
//	0000000007.log         the changes since; it may name a log that continues it
//	0000000042.segment     history up to that moment
//	mmgrid.lock            held by the one writer
//
// It does not know what records and segments mean. A [Snapshot] reads a
// directory and a [Store] writes one; the argument for safety under crashes is
// at the top of store.go. The files are described in docs/format/store.md.
package datadir
