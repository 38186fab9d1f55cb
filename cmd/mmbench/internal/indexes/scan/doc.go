// Package scan is the full-scan baseline: columns of the newest reports,
// read from end to end for every query, with the engine's vector kernels.
package scan
