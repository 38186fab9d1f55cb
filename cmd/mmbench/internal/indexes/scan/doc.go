// Package scan is the index that is no index: columns of the newest reports,
// read from end to end for every question, with the engine's vector kernels.
package scan
