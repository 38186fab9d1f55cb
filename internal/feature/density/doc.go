// Package density counts objects and reports in the cells of a regular grid.
//
// It is a parallel hash aggregation. Each worker's [Counter] is given whole tracks, so
// a cell counts distinct objects by remembering only the last that it saw, and the
// counters' results simply add up. A counter that grows large spills into the [Total],
// so memory follows the cells that are not empty, not the reports or the workers.
//
// Start with grid.go, then counter.go.
package density
