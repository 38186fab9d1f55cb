// Package rtree is the R-tree on which the published variants are built.
//
// A [Tree] is generic in its boxes, so a variant may index rectangles that move.
// A [Geometry] holds the heuristics for one type of box; [RStar] and [Guttman] are
// those for plain rectangles. Nodes are open to the variants, which differ in how
// they reach a leaf and in what they do there. Every use of a node is reported to
// a page buffer, and the variant ends each operation with that buffer's Done.
//
//	tree.go       nodes, options, and changes to one node
//	settle.go     insertion, deletion, overflow and underflow
//	search.go     depth-first and best-first searches
//	rect.go       arithmetic on rectangles
//	rstar.go      the R*-tree's heuristics; guttman.go has the original ones
//	pack.go       Sort-Tile-Recursive loading
//	points.go     a tree of points, and one with a table from ID to leaf
//	settings.go   the parameters that all variants share
//	audit.go      the invariants, for tests
package rtree
