// Package pages simulates the disk under an index that was designed for one.
//
// The index keeps its data in memory, puts a [Page] in each node, and tells a
// [Buffer] which pages it reads and writes. The buffer counts the transfers that
// an LRU policy with write-back would make. No time is added for them.
//
// A page stays pinned from its first use until the operation ends with
// [Buffer.Done]. So even a buffer of no frames charges an operation at most one
// read and one write of a page, as the papers' cost models do.
package pages
