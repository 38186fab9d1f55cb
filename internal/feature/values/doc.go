// Package values keeps the attributes of one collection's objects, with their history,
// and tests conditions on them.
//
// Its unit is the run: one value of one attribute, and the times at which it was given.
// Each shard has
//
//	table    an object's record has a cell for each attribute, which holds the newest run;
//	  |      a column of 32-bit keys for each attribute serves scans
//	  | a change, or a late value
//	log      the runs that have ended, chained by object
//	  | full, or a checkpoint
//	pieces   immutable bit-packed blocks, merged in the background and moved to files
//
// A shard has one writer at a time, who holds the engine's lock of that shard. Readers take
// no lock; write.go has the protocol.
//
// Start with run.go, table.go and write.go. Conditions are in predicate.go, query.go and
// scan.go, and history in past.go, timeline.go, merge.go and forget.go. See also
// docs/internals/values.md.
package values
