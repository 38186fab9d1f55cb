// Package bplus is the B+-tree that the published indexes share, for one thread.
// It counts its pages through a [pages.Buffer], whose Done is left to the caller.
//
// A page is freed when it is empty and never merged. The indexes fill a range of
// keys and then drain it to nothing, so merging would be waste.
package bplus
