// Package motion moves an object on from its newest report: where it is at a
// time, when it first enters a shape, and how close it comes to a point or to
// another object.
//
// Motion is straight in the coordinates. On Earth longitude wraps, and an object
// that reaches a pole stays there. On a plane it carries on beyond the bounds.
// A predicted position is rounded to whole steps, as a stored one is.
//
// Start with [Of].
package motion
