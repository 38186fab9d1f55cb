// Package shape prepares a [geo.Region] for one space, so that an index can test which
// cells and positions lie in it, and prediction and fences can find where a straight
// step first meets it.
//
// Shapes work in steps from the space's origin, as stored positions do. A
// predicted position may lie beyond the bounds of a plane, so a shape also
// answers for an [XY], which is not bounded.
//
// Start with [Prepare], then cells.go and polygon.go for the index of a polygon.
package shape
