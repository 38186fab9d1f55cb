// Package bottomup holds the two strategies of Lee, Hsu, Jensen, Cui and Teo,
// "Supporting Frequent Updates in R-Trees: A Bottom-Up Approach". Both reach an
// object's leaf through a hash file, and try to keep the update near that leaf.
//
// Departures from the paper:
//   - The base tree has the R*-tree's heuristics unless "heuristics" is 0.
//   - Distances are in metres, not shares of the space.
//   - Where the paper falls back to a top-down deletion, the entry is deleted from
//     the leaf that has already been read.
//   - GBU's summary is the nodes' own bounds, links and counts, read at no cost in
//     pages. It extends a leaf only as far as the new position, as the paper's text
//     does and its listing does not.
//   - The paper does not say which entries follow a shifted one. Here they are those
//     inside the sibling's bounds, up to "companions". Each costs a page of the hash
//     file, so the tuned number is 0.
//   - There is no locking; both are for one thread.
package bottomup
