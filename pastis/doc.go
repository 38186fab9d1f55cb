// Package pastis is the index of the past: time slots whose cells hold bitmaps
// of who was there, after the PASTIS of Ray, Blanco and Goel.
//
// A report is appended to a column fragment, where queries see it at once. In
// the background it is sealed into a bit-packed segment, and segments are merged
// as they age. Each segment picks its slots and cells from its own reports, so
// there is nothing to tune.
//
// [Index] is the index on its own, in memory. Most programs want package engine,
// which adds the present, names, tags and durability. The mechanism is described
// in docs/internals/history.md, and its code starts at internal/pastis/history.
package pastis
