// Package kdtree searches the many reports of one object for those near a place, or
// far from it, within a window of time.
//
// A [Tree] is a static k-d tree with midpoint splits. Its bounding boxes are oriented,
// as in an OBB-tree: a box along a curved track errs by the square of its length, so a
// search that only grazes the track still visits a few nodes on each level.
//
// On Earth the tree lies in three dimensions, where neither the antimeridian nor a
// pole is special. It is only a prefilter: callers measure with a [fixed.Ruler].
//
// Start with vector.go, then tree.go and search.go.
package kdtree
