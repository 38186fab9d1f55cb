// Package shape prepares a [geo.Region] for one space, so that an index can ask
// which cells and positions lie in it, and prediction and fences can ask where
// a straight step first meets it.
//
// Shapes work in steps from the space's origin, as stored positions do. A
// predicted position may lie beyond the bounds of a plane, so a shape also
// answers for an [XY], which is not bounded.
//
// Start with [Prepare].
package shape
