// Package journal makes an engine durable. It logs each change, replaces
// the log with a checkpoint from time to time, moves segments from memory to
// their files, and puts it all back when a store is opened.
//
//	change --> log ----------------------+
//	   |                                 | trimmed by
//	   +-----> present, names, tags --> checkpoint --+
//	   +-----> history --> segments ----> files -----+--> manifest
//
// It knows the engine only as a [State] and the [Contents] of each [Collection].
// Package datadir orders the writes to the
// directory, and package wal those to one file.
//
// Start with journal.go and checkpoint.go; open.go and recover.go read a store back.
package journal
