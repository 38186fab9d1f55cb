// Package history is the index of the past: a log-structured merge design over
// fixed-point rows. Packages engine and pastis share its [Core].
//
// A report is visible from the moment that it is appended, and moves through
// three forms, none of which changes an answer:
//
//	fragment   one for each shard: columns in arrival order, scanned
//	   | full: the writer buckets it by object
//	run        uncompressed; indexed by cell once queries keep coming
//	   | enough for about ten rows an object: sealed in the background
//	segment    bit-packed, with its bitmaps; merged with its neighbours as it ages
//
// Start with version.go, which says how readers and writers share these. Rows
// come in through append.go and seal.go, are rewritten by merge.go (as plan.go
// decides), forget.go and retain.go, and go to a store through sealed.go. Queries are in during.go, at.go,
// nearest.go, tracks.go and pruned.go. See also docs/internals/history.md.
package history
