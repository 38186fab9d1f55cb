// Package shapejoin finds which lines and polygons of two tables intersect, in three ways.
//
// SPINOJA (S. Ray, B. Simion, A. Demke Brown and R. Johnson, "Skew-Resistant Parallel
// In-Memory Spatial Join", SSDBM 2014) quarters the tile with the most vertices until there
// are enough, and cuts the shapes to the tiles. Its baselines keep shapes whole: a loop over
// one table that searches an STR-tree of the other, and the clone join, which copies each
// shape to the tiles of a regular grid. All three share one exact test, on integers.
//
// Departures from the paper:
//   - The only predicate is Intersects. The paper's rule, that a predicate holds if it does
//     for any two fragments, is wrong for the others: two shapes can touch in one tile and
//     overlap in another.
//   - A fragment keeps the edges that meet its tile whole, and whether a corner of the tile is
//     inside. Clipping them would round coordinates, and so change answers.
//   - A tile holds its fragments, where the paper has a bitmap into a column store. Tiles are
//     queued by their work, not along a Hilbert curve, and one that lacks either table is dropped.
//
// Edges are straight in the coordinates and never go round the antimeridian, as in RFC 7946.
// A polygon is what an odd number of its rings enclose, so it should be valid.
package shapejoin
