// Package scalar reads what one cell holds: a number, an angle, a point or a text. Times
// are in package stamp.
package scalar
