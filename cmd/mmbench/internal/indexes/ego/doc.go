// Package ego is the EGO*-join of D. V. Kalashnikov, "Efficient Querying of Constantly
// Evolving Data", PhD thesis, Purdue University, 2003, section 4.2.1, and the EGO-join
// of Böhm, Braunmüller, Krebs and Kriegel, SIGMOD 2001, on which it improves.
//
// Both sort points by the cells of an imagined grid, whose side is the distance, and join
// runs of that order by halving them. They differ in when they see that two runs hold no pair.
//
// Departures from the thesis:
//   - Points on the Earth are joined in three dimensions, by the chord between them.
//   - A pair at exactly the distance counts, as in the engine.
//   - Cells are at least 6.1 m wide, so that the cell of a point fits in one word.
package ego
