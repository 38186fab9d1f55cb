// Package tolerant holds the indexes of Cheng, Xia, Prabhakar and Shah, "Change
// Tolerant Indexing for Constantly Evolving Data". In each, an object that stays
// inside the rectangle of its page is overwritten there, through a table in memory.
//
// The lazy R-tree, after Kwon, Lee and Lee, takes the bounds of ordinary leaves for
// those rectangles. With "alpha" above 0 it is the α-tree, whose leaves are loose.
// The paper does not say of what α is a share; here it is of each side of the tight box.
//
// The CT-R-tree takes regions in which objects linger. mine.go finds them, ct.go
// is the index, and adapt.go follows a change of habits. Departures from the paper:
//   - It learns from the first "training" seconds of the reports that it indexes,
//     and is an α-tree until then.
//   - An overflow list becomes an α-tree when it outgrows one page.
//   - The paper gives no thresholds for adaptation. A leaf is promoted with half a
//     page of objects, by the limits of area and time that hold for a stay. The rate
//     at which a region may lose objects is a share of those that it has.
//   - There is no rebuild in the background.
package tolerant
