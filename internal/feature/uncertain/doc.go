// Package uncertain turns discs into probabilities. An object is taken to be
// anywhere in its disc with equal likelihood, independently of all others. On
// Earth a disc is a cap of the sphere, of any size.
//
// [Within] measures how much of a disc is in a region, and [Nearest] how likely
// each of many discs is to hold the object nearest to a point.
package uncertain
