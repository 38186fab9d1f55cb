// Package bench measures the engine beside other indexes of moving objects.
//
// An [Experiment] turns the settings of a [Session] into trials. A [Trial] opens
// its contenders side by side, loads them from one stream, and takes them through
// its phases. Each phase is a warm-up and some repetitions; in each of those every
// contender has a turn at the same reports and questions, generated beforehand,
// and the oracle then judges answers that were given while the clock ran.
//
//	session.go       settings, progress and results
//	trial.go         contenders and phases, and the order of their turns
//	turn.go          the timed part
//	question.go      what is asked, and what the oracle expects
//	stream.go        where reports come from; trace.go for files
//	race.go          timing of work that is not an index's
//	experiments.go   the papers' sweeps; floor.go and storage.go hold two more
//	stalls.go        the longest update batches
//	targets.go       the ratios that the engine is held to; scans.go, pairs.go,
//	                 fences.go, visits.go and search.go hold those of its features
//
// Package index defines what a contender is, check holds the oracle, report the
// output, and command the command line. The other packages below are indexes.
package bench
