// Package bxtree is the Bx-tree of Jensen, Lin and Ooi, "Query and Update
// Efficient B+-Tree Based Indexing of Moving Objects". It stores each object in a
// B+-tree under the place, along a Hilbert curve, that it will have at the label
// time of its report's phase. A query widens its window to each label time.
//
// Unlike the paper it searches every partition that has an object, because its
// answers must equal the oracle's, and it finds an object's old key in a table.
package bxtree
