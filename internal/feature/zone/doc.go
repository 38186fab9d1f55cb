// Package zone indexes many shapes at once, for live fences and for visits. It
// tells which of them hold a position, and which a step enters, leaves or
// passes through.
//
// The index is a hierarchy of loose, hashed grids, whose cells grow fourfold from
// level to level. A zone is listed in the one level that suits its size. Each cell
// reaches a quarter of its side into its neighbours, so that a step of up to half a
// side lies wholly in the cell of its midpoint and costs one lookup.
//
//	step -> cell (hashed) -> blocks of 8 quantized boxes -> exact test
//
// An [Index] is mutable and takes steps, for fences. A [StaticIndex] is built on one
// for a single query and takes tracks, for visits. Each has its own fast path for the
// exact test (inline.go and raster.go) and falls back on package shape.
//
// [Shapes] take the steps of whole ways, for interpolated visits.
//
// Start with block.go, then level.go, steps.go and locator.go.
package zone
