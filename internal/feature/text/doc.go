// Package text keeps notes, short texts tied to an object, a time and a place,
// and finds them by their words.
//
// An [Index] is a log-structured inverted index: a list of immutable subindexes, which
// are merged as they grow. A subindex orders its notes as the leaves of a k-d tree
// over place and time, and keeps each term's posting list in that same order. A
// subtree is therefore a range of every list, and one descent prunes by place, time
// and words at once.
//
// Start with words.go for what a word is, then subindex.go, terms.go and search.go.
package text
