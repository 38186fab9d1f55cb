// Package latch has the grid's two synchronisation primitives: a spin lock, and
// epoch-based reclamation.
//
// A [Latch] is a one-byte lock between writers, for work of a few instructions.
// Readers take none. They enter an epoch instead ([Epochs]), and a writer reuses
// what it has retired only when every reader that could have seen it has left.
//
// Start with latch.go, then epoch.go.
package latch
