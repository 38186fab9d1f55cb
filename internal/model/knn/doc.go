// Package knn holds what the searches for the k nearest neighbours share: the
// [Neighbor] that they return, the [Order] that breaks ties, and a [TopK] heap.
//
// Start with [TopK.Offer].
package knn
