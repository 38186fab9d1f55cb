// Package wal reads and writes files of records: logs and checkpoints.
//
//	file:   header | frame | frame | ... | end frame
//	frame:  header with two checksums | record | record | ...
//	record: kind | length | payload
//
// A [Writer] writes such a file. A [Log] puts a queue and a goroutine in front
// of one, for many callers that share writes and syncs. [Read] reads a file
// back, and tells a tail that a crash tore from any other damage.
//
// Start with format.go, then read.go, log.go and drain.go.
package wal
