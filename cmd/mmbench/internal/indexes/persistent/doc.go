// Package persistent holds two partially persistent indexes of the past, from chapters 2
// and 4 of G. Kollios, "Indexing Problems in Spatiotemporal Databases", PhD dissertation,
// Polytechnic University, 2000, and the baseline of each.
//
// The PPR-tree replays the starts and ends of a known history into a multiversion R-tree,
// after cutting the stretches of motion whose boxes waste most. Persistent hashing (PPLH-s)
// records the history of a linear hash table, each of whose buckets is a Snapshot Index.
//
// Departures from the dissertation:
//   - Objects are points. Candidates are tested against their motion, at no cost in pages.
//   - The PPR-tree finds the leaf of an ending record by a table in memory. Its thresholds,
//     which the dissertation does not give, are the customary ones. Its search for neighbours
//     in a period is left out.
//   - The list of roots, the history of the hash function and each bucket's list of current
//     pages are in memory. A pointer to a page says when that stopped being useful.
//   - IDs are mixed before they are hashed, and the table starts with one bucket.
//   - PPLH-l and PPEH-s, its other two forms of hashing, are left out.
package persistent
