// Package render writes the rows of an answer as a table, CSV, JSON, GeoJSON
// or GeoParquet.
//
// Every format streams: a table holds back only the rows that set its widths,
// GeoJSON one object's track, and GeoParquet one row group.
// Names and notes come from other people's files, so they stay text: control characters never reach a terminal, and a
// spreadsheet takes no cell for a formula.
//
// Start with [Write].
package render
