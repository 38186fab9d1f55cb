// Package trackio reads traces as their publishers wrote them, and writes
// exports that it can read back.
//
// [ReadPaths] and [Read] stream rows to a [write.Sink] in file order and in constant
// memory, and return a [Summary] of how each file was read. A file passes
// through these stages:
//
//	unpack      archives, compression and UTF-16 come off      unpack.go
//	table       the header is found, or a format writes its
//	            records as CSV                                 table.go, formats.go
//	sample      the first rows are set aside                   sample.go
//	columns     each role gets a column, by name and content   columns.go
//	survey      the spelling of times and numbers is settled,
//	            spooling the stream for as long as that takes  survey.go
//	review      the objects' motion checks the choice of ID    idreview.go
//	pipeline    chunks are parsed on all cores and delivered
//	            in order                                       pipeline.go, row.go
//
// Parquet is surveyed as text, and then read as typed columns; see typed.go. A [Filter]
// lets rows and row groups be skipped; see filter.go.
//
// A new format is a folder under format and a line in formats.go. A new publisher is a row
// in package dialect. Packages vocab, scalar and stamp read names, numbers and times.
//
// A live stream does not wait for the survey or for a full chunk; see pause.go
// and early.go.
//
// No stage guesses row by row. What cannot be told is an error that names the
// flag that settles it, and a row that departs from its file is rejected.
package trackio
