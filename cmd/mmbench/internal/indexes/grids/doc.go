// Package grids holds the six grids that the PGrid paper compares (Šidlauskas,
// Šaltenis and Jensen, "Processing of extreme moving-object update and query
// workloads in main memory").
//
// All have a dense directory of cells, chains of buckets, and a table by ID that
// points into them. They differ in how updates and queries keep apart:
//
//	ugrid.go        u-Grid: they do not; it has one thread
//	prefetch.go     the same, with the engine's group prefetch; not in the paper
//	serial.go       Serial: two-phase locking of cells
//	twin.go         TwinGrid: queries read a copy
//	tp.go           TP-Grid: they take turns
//	pgrid.go        PGrid: an object that changes cell leaves a version behind
//	serialpgrid.go  SerialPGrid: every update does
//
// The last two are built on versions.go and the others on plain.go. As in the
// paper, its six take reports one at a time and read tuples one at a time.
// Their cell and bucket sizes were tuned on the germany workload.
package grids
