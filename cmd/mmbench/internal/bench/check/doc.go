// Package check is the benchmark's oracle. It follows the stream of reports and
// says by brute force what an answer must and may hold, so that a fast wrong
// index fails.
//
// The stream comes in slices. A query asked while a slice was being applied
// may have seen each object in any state that it had during the slice, and is
// held to freshness semantics: Definitions 2 and 3 of the PGrid paper. With no
// slice in flight, those leave no freedom but the order of ties.
package check
