// Package tpr holds the indexes that are R-trees of moving boxes. Each edge of a box
// moves with the fastest of the objects below it, so the box bounds them from then on.
//
// [Kind] is the TPR*-tree of Tao, Papadias and Sun, which prices a box by the area that
// it sweeps, and searches for the cheapest path of an insertion. With star=0 it has the
// heuristics of the TPR-tree of Šaltenis, Jensen, Leutenegger and Lopez: integrals over
// the horizon, and a greedy descent.
//
// [Shared] is the SeTPR*-tree of Nguyen, He and Chen. It gathers updates in a small
// tree in memory, and answers a batch of queries in one pass.
//
// [QUTrade] is TP-QU-Trade, of Tzoumas, Yiu and Jensen. It indexes a moving window around
// each object, which updates grow and queries shrink.
//
// Departures from the papers:
//   - A query about a time before the newest report is enlarged by the greatest speeds,
//     and a box that has crossed the antimeridian is tested at the turn where it is.
//   - A deletion tightens the nodes above its leaf, not all that it has read.
//   - The swept perimeter is that of the sweep's bounding box. With star=0, reinsertion
//     picks its entries as TPR* does, and overlap is not weighed.
//   - None has a nearest-neighbour query, and the SeTPR*-tree passes a node's queries
//     down to its children instead of reading the whole batch again.
//   - As published, TP-QU-Trade misses an object whose new velocity takes it out of its
//     window. Here such a report grows the window, whose velocities then allow for any
//     turn, and shrinking resets them. It has the aggressive preset alone, as the paper's results do.
package tpr
