// Package boxtree divides rows into time slots and each slot into cells, and finds
// the cells that a query touches.
//
// A [Tiling] picks slots and cells from a sample, so that each cell gets about
// the same load, in a city as in a desert. It is needed only while building.
// What stays is a [Tree] of the tight [Box] round each cell's rows, which is
// searched with a [Window] or a [Probe].
package boxtree
