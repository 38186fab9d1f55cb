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
//	catalog.go       the lists of experiments and of targets
//	defaults.go      what an experiment takes where the user is silent
//	parameters.go    the user's parameters of queries and of indexes
//	setup.go         an experiment's default workload and candidates
//	candidate.go     an index in one configuration, and its open instance
//	trial.go         phases, and the order of turns
//	turn.go          the timed part
//	judge.go         holding answers to the oracle
//	query.go         the kinds of query, and what the oracle expects
//	stream.go        where reports come from; trace.go for files
//	task.go          timing of work that does not go through package index
//	memory.go        measuring memory
//	experiments.go   the papers' sweeps; floor.go and storage.go hold two more
//	figures.go       the papers' figures, in figures_pgrid.go and figures_pastis.go
//	export.go        a workload as files
//	claims.go        the published indexes' own claims; walks.go has their workloads
//	stalls.go        the longest update batches
//	scaling.go       the engine from one thread to all
//	service.go       the engine as a live service; driver.go is its load generator
//	targets.go       the table of what the engine is held to, with rows in:
//	rivals.go          the present, against the R-tree and the grids
//	history.go         ingest and the past, against PASTIS
//	cores.go           two threads against two engines, and many workers against one
//	disk.go            bytes a report
//	scans.go           features; so do pairs.go, fences.go, visits.go and search.go
//
// Package index defines what an index must implement, check holds the oracle,
// report the output, and command the command line. The indexes themselves are in
// cmd/mmbench/internal/indexes, and third-party ones in cmd/mmbench/peers. Package
// cmd/mmbench/harness is the public face.
package bench
