// Package sched spreads one large query over all cores, after Niharika and
// SPINOJA.
//
// It is dynamic scheduling, longest task first. The caller numbers its items along a
// space-filling curve, or in any order that keeps neighbours close in memory. [Cut]
// packs consecutive items into tasks of about equal cost, many more than there are
// workers, heaviest first. [Run] and [Stream] then let each idle worker take the next
// task, so that a wrong estimate or a slow core delays the end by one small task at
// most.
//
// Goroutines exist only while a call is computing. None outlives it, and none
// waits for a consumer.
//
// Start with tasks.go, then stream.go.
package sched
