// Package jsontree parses a stream of JSON of any size in bounded memory.
//
// A [Parser] builds a tree of each top-level value in two flat slices. When an
// array of records grows large, it shows the tree so far to its caller and then
// forgets the array's items. So a small document is seen whole, in whatever
// order its members come, and a large one is seen a part at a time.
//
// It takes what programs write beyond the standard: NaN, a trailing comma, and
// text that is not UTF-8, which it leaves for the caller to decode.
package jsontree
