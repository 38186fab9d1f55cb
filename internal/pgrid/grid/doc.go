// Package grid is the index of the present in the stored types: the [Core] that
// packages engine and pgrid share.
//
//	           by ID, a table for each shard   by place, one grid for all
//	report ──► record ───────────────────────► slot ◄── page ◄── directory ◄── query
//	           position, time, velocity        position, ID
//
// A move within a cell is one store to the slot. A move between cells leaves two
// versions of the object for as long as an older query runs.
//
// Start reading at move.go, which has the protocol, then update.go for the writer's
// side and scan.go for the reader's. pipeline.go hides the latency of memory from
// the one, and queue.go and batchscan.go from the other. tune.go and rebuild.go change the
// layout while both go on, and forecast.go indexes the same objects by where they will be.
package grid
