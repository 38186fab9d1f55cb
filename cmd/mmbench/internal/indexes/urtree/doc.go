// Package urtree is the u-R-tree of Šidlauskas, Šaltenis, Christiansen, Johansen
// and Šaulys, "Trees or Grids? Indexing Moving Objects in Main Memory": an R-tree
// with large nodes, updated from the bottom up through a table by ID.
//
// update.go has the four kinds of update, node.go splits and merges, and
// query.go the searches.
package urtree
