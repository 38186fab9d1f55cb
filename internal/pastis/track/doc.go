// Package track turns rows in arrival order into tracks: each object's rows
// together, by time and then by arrival, with repeats folded. Objects come in
// the order of their [Key], which lets history be cut into even parts whatever
// the IDs look like.
//
// A [PrunedScan] summarises tracks for a query about some places only: a marked [Chunk]
// for every few rows. Start with sort.go.
package track
