// Package oracle answers every query of the engine by brute force, for tests
// and benchmarks to compare with.
//
// It keeps each object's entries in a list and reads the contract as literally
// as it can. With the engine it shares only the stored forms, which say how a
// report is rounded and how far apart two points are: no index, no shape and no
// motion. It trusts its input and is not safe for concurrent writes.
//
// Start with [New]; queries go through a [View], as an engine's do.
package oracle
