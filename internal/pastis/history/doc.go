// Package history is the index of the past: a log-structured merge design over
// fixed-point rows. Packages engine and pastis share its [Core].
//
// A report is visible from the moment that it is appended, and changes form once, which
// changes no answer:
//
//	run        the memtable: a log of columns for each range of keys, in arrival order;
//	   |       indexed in the background while queries keep coming
//	   | enough for about ten rows an object: frozen, and sealed in the background
//	segment    bit-packed, with its bitmaps; merged with its neighbours as it ages
//
// Start with version.go and append.go, which say how readers and writers share these. Rows
// are indexed by indexer.go, sealed by seal.go, rewritten by merge.go, forget.go and
// retain.go, and go to a store through sealed.go. Queries are in during.go, at.go,
// nearest.go, tracks.go and pruned.go, and those between reports start at summary.go and
// steps.go. See also docs/internals/history.md.
package history
