// Package buddy is the Buddy*-tree of Guo Shuqiao, "Indexing for Moving Objects". It
// holds each object at its place in the middle of the period of its report. A node's box
// is a repeated half of the space, and is never fitted to the data, so an update that
// splits nothing writes only to leaves. Each level is chained by right links.
//
// The protocol, for any number of threads:
//
//  1. The boxes of a level tile the space. A split keeps the lower half and links a
//     node with the upper, so the box that a parent once gave for a node is tiled by
//     that node and those to its right.
//  2. Going down or right, a thread holds one inner node at most and waits for nothing
//     meanwhile. Going up, it keeps the child until it has the parent. So nobody reads
//     the parent between a split's becoming visible and its being posted.
//  3. An update holds its old and its new leaf together, and never waits for one while
//     it holds the other. A query keeps its leaves until it ends.
//  4. An object is within the published limits before it enters a leaf and until it has
//     left. A query that holds its leaves checks that they still cover the window
//     for those limits. It then has a snapshot of every match.
//
// Departures from the thesis:
//   - There an update is a deletion and then an insertion, between which a query can
//     miss the object. Rules 3 and 4 close that gap.
//   - All periods share one tree, and a query covers each period that has an object.
//   - Nodes are never merged, as the author advises. A split finds the parent from the root.
//   - Pages are counted only on one thread.
package buddy
