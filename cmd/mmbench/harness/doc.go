// Package harness is mmbench for a program in another module. Describe an index of
// your own in a [Kind] and pass it to [Main]. The program is then mmbench, with every
// experiment, the oracle and the charts, and your index runs beside the engine and the
// published indexes wherever it can answer the queries.
//
// An index implements [Index], and the interface of each query that its kind promises.
// examples/ownindex in the repository is a whole program.
package harness
