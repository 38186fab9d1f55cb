// Package run holds the rows that are not sealed yet. A [Run] is history's memtable: it
// takes the rows that arrive between two sealings.
//
//	log 0    fragment <- fragment <- fragment    a log for each range of keys,
//	log 1    fragment <- fragment                with one writer at a time
//	...
//	slabs    the columns from which fragments are cut
//
// An append stores its rows and a length, and nothing else. Indexes are built behind the
// writers, and only while queries want them: by place in index.go, and by object in
// signature.go. A [View] answers the same calls as a segment. It cannot fail; the errors
// that it returns are for the interface.
//
// Start with run.go.
package run
