// Package hilbertb is the index of Seo, Shin, Kim, Jung and Song, "Dynamic Hilbert
// Curve-based B+-Tree to Manage Frequently Updated Data in Big Data Applications". A
// B+-tree maps cells of a Hilbert curve, of any order, to data pages. A point belongs to
// the finest cell that covers it, and a cell is refined when its page cannot be split.
//
// Departures from the paper:
//   - It indexes reported points and describes no prediction. Here a point has its
//     velocity, and a window is enlarged by the greatest speeds and the oldest report.
//   - Its comparison of keys is no total order. Keys sort by first place, then by order.
//   - Only cells that share a page are merged. Deletion, which it leaves out, drops
//     the cells and pages that become empty.
//   - A window is cut into at most 16 by 16 cells, not into those of the finest order in use.
//   - It has no nearest-neighbour query, for which the paper gives no algorithm.
package hilbertb
