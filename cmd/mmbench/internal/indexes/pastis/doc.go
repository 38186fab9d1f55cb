// Package pastis is PASTIS as Ray, Blanco and Goel published it in "Supporting
// Location-Based Services in a Main-Memory Database". Every report is appended to
// a column fragment, moves its object's bit among the cells' prediction bitmaps,
// and sets a bit and extends a record list in its cell's time slot.
//
// It departs from the paper where that is quicker or needed for exact answers:
//
//   - The bitmaps are Roaring, which has the paper's three kinds of chunk.
//   - A record list is chained through a column, so it costs no allocation.
//   - A query inspects only a cell's own objects, and gathers them in a flat bitset.
//   - Partly covered slots are checked on the columns, as the prose says and the
//     listing omits.
//   - Each thread is both a table inserter and an index inserter.
//   - Present and predictive queries test each object's newest report.
//   - Like the engine, it keeps no prediction bitmaps where nobody predicts.
//
// update.go has the three ways of assigning records to threads, table.go the
// fragments, and query.go the queries. For the paper's figures, breakdown.go times the
// steps of an update, and trajectories.go has R*-trees in place of the bitmaps.
package pastis
