// Package delimited splits CSV and its kin, fast and forgivingly.
//
// A [Cutter] cuts a stream into chunks of whole records, so that each chunk can
// go to a [Scanner] of its own on another core. The two agree on where a record
// ends because they share one rule: a quote opens a quoted cell only at the
// cell's start, and only if its closing quote is at a cell's end. Any other
// quote is text. So a stray quote, which real files have, costs no later row.
package delimited
