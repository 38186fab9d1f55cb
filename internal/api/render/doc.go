// Package render writes the rows of an answer as a table, CSV, JSON or GeoJSON.
//
// Every format streams: a table holds back only the rows that set its widths,
// and GeoJSON one object's track. Names and notes come from other people's
// files, so they stay text: control characters never reach a terminal, and a
// spreadsheet takes no cell for a formula.
//
// Start with [Write].
package render
