// Package trackio reads traces as their publishers wrote them, and writes
// exports that it can read back.
//
// [ReadPaths] and [Read] stream rows to a [write.Sink] in file order and in constant
// memory, and return a [Summary] of how each file was read. A file passes
// through these stages:
//
//	unpack      archives, compression and UTF-16 come off      unpack.go
//	table       the header is found; JSON, GPX and Parquet
//	            are transcribed to CSV                         table.go, transcript.go
//	sample      the first rows are set aside                   sample.go
//	columns     each role gets a column, by name and sample    columns.go
//	survey      the spelling of times and numbers is settled,
//	            spooling the stream for as long as that takes  survey.go
//	pipeline    chunks are parsed on all cores and delivered
//	            in order                                       pipeline.go, row.go
//
// A live stream does not wait for the survey or for a full chunk; see pause.go
// and early.go.
//
// No stage guesses row by row. What cannot be told is an error that names the
// flag that settles it, and a row that departs from its file is rejected.
package trackio
