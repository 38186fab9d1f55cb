// Package join finds the pairs of objects that come within a distance of each
// other: at one instant ([Places]), by their reports ([Tracks]), or along their
// predicted paths ([Paths]).
//
// All three are one Grid-join. Objects are numbered along a Z-order curve, and
// each is a few items: balls in space, each in one slab of time. The items go
// into a hashed grid. Then each object in turn looks up the items of later objects
// near its own, and emits its pairs. No pair is met from both sides and none is
// remembered, so results stream and memory does not grow with their number.
//
// With [Sides] each joins one set to another.
//
// Where one object has many items in a slab they are bundled into k-d trees, so that
// two tracks cost about their length, and not its square, however long the gap.
//
// On Earth the grid is laid over the globe in three dimensions, where neither the
// antimeridian nor a pole is special. It is only a prefilter: every distance in an
// answer is a [fixed.Ruler]'s.
//
// Meetings along the steps between reports are a join of their own, in meetings.go.
//
// Start with join.go, then grid.go.
package join
