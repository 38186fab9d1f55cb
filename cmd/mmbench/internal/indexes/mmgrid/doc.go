// Package mmgrid adapts the engine to the benchmark. It goes through the public
// API with default options, but for those that an experiment varies, and tells
// the engine nothing about the data.
package mmgrid
