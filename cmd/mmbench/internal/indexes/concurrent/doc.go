// Package concurrent holds both forms of the concurrent u-R-tree of Chitac, Kerpyš,
// Marcu and Šaltenis, "High Concurrent R-tree Operations when Tracking Continuous
// Movement in Main Memory". Updates latch the leaves that they change, and queries
// take no latch. An object that changes leaf has two copies for a while.
//
// One form splits and merges leaves by copying them (splitting.go). In the other,
// an entry moves only when its own object reports (splitfree.go). node.go states
// the protocol.
//
// The paper's design was never implemented. Departures from it:
//   - Queries are exact on reported positions, as the oracle demands. The paper's
//     ask where an object may or must have been, within a radius of uncertainty.
//   - Copies are stamped by a clock that queries advance, and an old one is kept
//     until no query can need it. The paper assumes that no query outlasts a report.
//   - A node's entries are replaced by one store of a pointer, not in two steps.
//   - An update waits for a latch, and is not queued for a retry.
//   - The split-free form does split a leaf for an object that reports for the first
//     time. Built without that, the tree keeps the vast leaves of its early days.
//   - Inner nodes split in both forms. The split-free form's chains of new inner
//     nodes would raise the tree by a level for every nodeful of offshoots under
//     full ancestors. An inner node goes when it is empty, and is never merged.
package concurrent
