// Package stamped holds two R-trees that never search for an object's old entry.
// They stamp each new one, note in a memo that the older ones are obsolete, and
// remove those when a leaf is read anyway or a cleaner comes by. memo.go has what
// they share.
//
// The RUM-tree is from Xiong and Aref, "R-trees with Update Memos". Departures:
//   - One token cleans leaves in the order of their page numbers, not along a ring.
//   - Cleaning on touch cannot be turned off. It is also what keeps an obsolete
//     entry from being moved behind the token.
//   - There is no locking and no recovery of the memo.
//
// The R^sb-tree is from Song and Kitagawa, "Managing Frequent Updates in R-Trees for
// Update-Intensive Applications". Departures:
//   - It flushes the whole registry unless told otherwise, which needs half the
//     pages of the paper's default on the road workloads.
//   - Its cleaner is the RUM-tree's, with one sweep under way at a time.
//   - The buffer is plain LRU, and takes no account of levels.
//   - A lower least fill stands for dummy entries.
//   - Of two runs kept from an overfull leaf, the second is the best of what the first leaves.
//     A leaf that receives a crowd is split instead, or a hotspot would fill the registry.
package stamped
