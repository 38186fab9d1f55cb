// Package lugrid is the LUGrid of Xiong, Mokbel and Aref, "LUGrid: Update-tolerant
// Grid-based Indexing for Moving Objects": a grid file with lazy insertion and lazy
// deletion. Reports wait in memory and reach a page together. An entry that its
// object has left behind on another page is noted in a memo, and removed later.
//
// Departures from the paper:
//   - Cells that share a page also share a buffer, so one flush serves them all.
//   - A table in memory stands in for the caller who tells a registration from an
//     update. A report that repeats the position changes nothing.
//   - The paper leaves open the axis of a split, which is here that of the wider
//     spread, and when to merge, which is here below 70% of a page.
//   - Objects on one position make a chain of pages.
//   - The search for nearest neighbours is not the paper's, which has none.
//
// lugrid.go has the updates, directory.go the grid file, and query.go the searches.
package lugrid
