// Package latch has the two tools with which the grid's writers and readers keep
// out of each other's way.
//
// A [Latch] is a one-byte lock between writers, for work of a few instructions.
// Readers take none. They enter an epoch instead ([Epochs]), and a writer reuses
// what it has retired only when every reader that could have seen it has left.
package latch
