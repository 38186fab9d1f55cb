// Package fixed holds the stored forms of the geo vocabulary, which every index
// and file shares: a position in one word, a velocity in half a word, and the
// row that joins them. A [Space] converts between the two forms, and a [Ruler]
// measures distances.
//
// The encodings are part of the file formats and never change.
//
// Start with pos.go, then space.go.
package fixed
