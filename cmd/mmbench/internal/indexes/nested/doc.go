// Package nested finds visits as a spatial database joins points with polygons:
// for each report it searches an R-tree of the zones' boxes, and tests the
// report against the outline of each zone found.
//
// The tree is packed, the reports come sorted by object and time, and all
// arithmetic is on integers, so this is the nested loop at its best.
package nested
