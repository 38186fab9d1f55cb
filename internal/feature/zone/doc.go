// Package zone indexes many shapes at once, for live fences and for visits. It
// tells which of them hold a position, and which a step enters, leaves or
// passes through.
//
// A zone is listed in the cells of one grid, chosen by the zone's size from a
// series whose cells grow fourfold. The cells are loose: each reaches a quarter
// of its side into its neighbours, so that a step of up to half a side lies
// wholly in the cell of its midpoint and costs one lookup.
//
//	step -> cell (hashed) -> blocks of 8 coarse outlines -> exact test
//
// An [Index] changes, and takes steps. An [Atlas] is built on one for a single
// question, and takes tracks.
//
// Start with block.go, then level.go, steps.go and locator.go.
package zone
