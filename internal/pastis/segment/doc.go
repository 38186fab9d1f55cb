// Package segment is the sealed form of history: one immutable, pointer-free,
// checksummed byte image that is queried in place, in memory or mapped from a file.
//
// Each object's rows are cut into chunks of a few rows, and each chunk is
// bit-packed. Chunks lie in the order of the cell that they pass through half way,
// so that what was close in space and time is close in the image. Two indexes
// lead to them:
//
//	tree of boxes -> cell -> Roaring bitmap -> chunks with a report in the cell
//	key of an ID -> bucket -> directory     -> chunks of the object, by time
//
// format.go, chunk.go and encode.go define the bytes, which docs/format/segment.md draws.
// build.go leads through the steps that write them, and segment.go checks them.
// search.go with bitmap.go follows the first index; lookup.go and pruned.go follow
// the second.
package segment
