// Package wal is the write-ahead log. Checkpoints use the same file format.
//
//	file:   header | frame | frame | ... | end frame
//	frame:  header with two checksums | record | record | ...
//	record: kind | length | payload
//
// A [Writer] writes such a file. [Read] reads it back, and tells a tail that a crash
// tore from any other damage. A [Log] adds group commit by epochs, as in Silo, so that
// its writers share syncs and no lock:
//
//	writer --> lane --+
//	writer --> lane --+-- cut --> encoders --> chain of frames --> file
//	writer --> lane --+
//
// Start with format.go and read.go, then log.go, lane.go and drain.go.
package wal
