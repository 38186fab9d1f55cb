// Package bench measures the engine beside other indexes of moving objects.
//
// An [Experiment] turns the settings of a [Session] into trials. A [Trial] opens
// an instance of each [Candidate], loads them from one stream, and takes them
// through its phases. A phase is a warm-up and some repetitions. In each of those,
// every instance has a timed turn at the same reports and queries, generated
// beforehand, and the oracle then checks answers that were given during the turn.
// Start reading at trial.go.
//
//	session.go       settings, progress and results
//	setup.go         an experiment's default workload and candidates
//	candidate.go     an index in one configuration, and its open instance
//	trial.go         phases, and the order of turns
//	turn.go          the timed part
//	query.go         the kinds of query, and what the oracle expects
//	stream.go        where reports come from; trace.go for files
//	task.go          timing of work that does not go through package index
//	memory.go        measuring memory
//	experiments.go   the papers' sweeps; floor.go and storage.go hold two more
//	stalls.go        the longest update batches
//	targets.go       the ratios that the engine is held to; scans.go, pairs.go,
//	                 fences.go, visits.go and search.go hold those of its features
//
// Package index defines what an index must implement, check holds the oracle,
// report the output, and command the command line. The indexes themselves are in
// cmd/mmbench/internal/indexes, and third-party ones in cmd/mmbench/peers.
package bench
