// Package st2b is the ST²B-tree of Chen, Nascimento, Ooi and Tan, "Continuous Online
// Index Tuning in Moving Object Databases". Two halves of a B+-tree take the reports
// in turn, for a period each. A half is cut into the Voronoi regions of some reference
// points, each with a grid that suits its density. When a half's turn comes, it is
// given new reference points from a histogram of the last period.
//
// Departures from the paper:
//   - A region is made of whole buckets of the histogram, so that finding one is a
//     look-up. Its grid covers its bounding box, and is not centred on its point.
//   - A window is enlarged by the velocities in the buckets near it, as the Bx-tree's is.
//   - The first period has one region, and the distance of eager updates is not adjusted.
//   - A table in memory gives an object's old key.
//   - It takes one thread, and has no nearest-neighbour query.
package st2b
