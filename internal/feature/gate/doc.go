// Package gate finds where steps cross lines.
//
// A point on a line is on its left. At a vertex the left is the wedge that the two edges
// leave on that side, so a step through a vertex crosses once, and one that only touches it
// not at all. Which side a report is on is decided exactly.
//
// It is all in gate.go.
package gate
