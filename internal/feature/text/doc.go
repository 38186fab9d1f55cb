// Package text keeps notes, short texts tied to an object, a time and a place,
// and finds them by their words.
//
// An [Index] is a list of immutable segments. A segment orders its notes as the
// leaves of a k-d tree over place and time, and lists for each term the notes
// that have it, in that same order. A subtree is therefore a range of every
// list, and one descent prunes by place, time and words at once.
//
// Start with words.go for what a word is, then segment.go, terms.go and search.go.
package text
