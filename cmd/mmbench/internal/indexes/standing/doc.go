// Package standing holds two ways to keep the answers of standing range queries, from
// S. Prabhakar, Y. Xia, D. Kalashnikov, W. Aref and S. Hambrusch, "Query Indexing and
// Velocity Constrained Indexing", IEEE Transactions on Computers 51(10), 2002.
//
// The Q-index is an R*-tree of the queries, which only moving objects search. An object
// may also get a safe region, inside which it need not report. VCI is an R-tree of the
// objects that is not updated when they move; a query grows instead.
//
// Pages are counted as in the paper: each at most once for a step, with none kept for
// the next, and without the writing of reports to the table of positions.
//
// Departures from the paper:
//   - The queries are fixed, so safe regions are never trimmed, and the scheme that
//     combines both methods for arriving queries is left out.
//   - An object that has left its safe region gets a new one, if "renew" is set.
//   - No object declares a top speed. VCI starts from the reported speed, and raises it
//     when an object outruns that, so its answers stay exact on any trace.
//   - VCI scans new objects until its next rebuild, instead of inserting them.
package standing
