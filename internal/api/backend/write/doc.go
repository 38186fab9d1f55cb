// Package write holds the columnar batch in which reports pass from a decoder to a
// backend: [Batch], and the [Sink] that takes it.
//
// It is apart from package backend so that a codec can fill a batch without depending
// on the engine or on any other codec. All that depends on the set of columns is in
// batch.go.
package write
