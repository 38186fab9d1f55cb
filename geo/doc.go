// Package geo is the vocabulary of mmgrid: what an object reports, the space
// it moves in, and the regions that a query can name.
//
// Everything here is a plain value. Start with [Report].
package geo
