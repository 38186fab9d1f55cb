// Package format is what a file format and the reader know of each other.
//
// A format is a folder here that exports a [Format], and a line in the reader's list of
// them. It only finds the records, and writes their fields as text to a [Writer]. The reader
// does the rest in one way for all: it tells what each column is for, parses times and
// positions, counts bad rows, keeps attributes and serves live streams. Package gpx is the
// shortest example.
package format
