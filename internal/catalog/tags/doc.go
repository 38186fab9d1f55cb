// Package tags keeps the words that objects carry, in a forward and an inverted index.
//
// The forward index (table.go) is a hash table that readers use without a lock: a query
// looks up each candidate, and gets all the object's words as of one instant. The inverted
// index (postings.go) has one Roaring bitmap a word, so that a query for a rare tag starts
// from those objects rather than from a place. A writer waits for neither kind of reader.
//
// Start with tags.go.
package tags
