// Package wal is the write-ahead log. Checkpoints use the same file format.
//
//	file:   header | frame | frame | ... | end frame
//	frame:  header with two checksums | record | record | ...
//	record: kind | length | payload
//
// A [Writer] writes such a file. A [Log] adds group commit: a queue and a
// goroutine, so that callers share syncs. [Read] reads a file
// back, and tells a tail that a crash tore from any other damage.
//
// Start with format.go, then read.go, log.go and drain.go.
package wal
