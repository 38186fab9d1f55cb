// Package index is the interface between the benchmark and what it measures,
// and the parts that the comparison indexes share.
//
// To add an index, make a package in cmd/mmbench/internal/indexes with a type that
// implements [Index] and one or more of [RangeQuerier], [NearestQuerier],
// [PastQuerier], [AtQuerier] and [PredictQuerier]. Describe it in a [Kind], and add
// that to catalog.go in package command. Package scan is the shortest example.
//
// The shared parts give a comparison index what the engine has where its paper
// is silent: positions in one word, arrays in huge pages that the collector
// never scans ([Memory]), an open-addressed table by ID ([Table]), and a cheap
// great-circle order ([Metric], [Best]).
package index
