// Package step joins an object's consecutive reports by steps, along which it moves at a
// constant rate in the coordinates, the short way round.
//
// An object's way is its reports and the steps between them. A [Cutter] reduces a way to
// the [Piece]s that match a query, and all answers between reports are read off those.
//
// Two reports of one time are joined too: the object is on all of that step at that instant.
//
// Start with piece.go, then cut.go.
package step
