// Package pgrid is the index of the present: a uniform grid that any number of
// threads update and query at once, after the PGrid of Šidlauskas, Šaltenis and
// Jensen. Queries take no latch, and neither kind of thread waits for the other.
//
//	           by ID, a table for each shard       by place, one grid for all
//	report ──► index ──► record ─────────────────► slot ◄── page ◄── directory ◄── query
//	                     time, velocity            position, ID
//
// A move within a cell is one store to the slot. A move between cells leaves two
// versions of the object for as long as an older query runs.
//
// [Grid] is the index on its own. Most programs want package engine, which adds
// history, names, tags and durability.
//
// Start reading at move.go, which has the protocol, then update.go for the
// writer's side and scan.go for the reader's. keeper.go changes the cell size
// while both go on, and forecast.go files the same objects by where they will be.
package pgrid
