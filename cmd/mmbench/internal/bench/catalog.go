package bench

import "github.com/mmgrid/mmgrid/internal/workload"

// Threads is the experiment that runs when none is named.
var Threads = Experiment{
	Name: "threads", Summary: "the workload's mix, by the number of threads", Varies: "threads", Run: runThreads,
}

// Experiments returns those of the two papers, of the engine in service, and of the machine itself.
func Experiments() []Experiment {
	return []Experiment{
		Threads,
		{Name: "operations", Summary: "each kind of update and query on its own, on one thread", Run: runOperations},
		{Name: "service", Summary: "latencies under single updates and queries from many goroutines, with a store", Varies: "reports offered a second", Run: runService},
		{Name: "scaling", Summary: "the engine's updates and queries, from one thread to all", Varies: "threads", Run: runScaling},
		{Name: "objects", Summary: "the mix, by the number of objects", Varies: "objects", Run: runObjects},
		{Name: "ratio", Summary: "the mix, by the updates for each query", Varies: "updates a query", Run: runRatio},
		{Name: "interval", Summary: "the mix, by the time between an object's reports", Varies: "seconds between reports", Run: runInterval},
		{Name: "window", Summary: "the mix, by the area of a range query", Varies: "km²", Run: runWindow},
		{Name: "k", Summary: "a mix with nearest-neighbour queries, by their k", Varies: "k", Run: runK},
		{Name: "batch", Summary: "updates, by the reports in a call", Varies: "reports a call", Run: runBatch},
		{Name: "cells", Summary: "updates, queries and the mix, by the size of a cell", Varies: "cell metres", Run: runCells},
		{Name: "slots", Summary: "ingest and past queries, by the length of a time slot", Varies: "slot minutes", Run: runSlots},
		{Name: "past", Summary: "past queries, by the share of history that they cover", Varies: "percent of history", Run: runPast},
		{Name: "recent", Summary: "the last minute, asked during ingest", Varies: "reports a query", Run: runRecent},
		{Name: "storage", Summary: "column fragments against a shared row store and column store", Varies: "threads", Run: runStorage},
		{Name: "kernels", Summary: "queries with each vector kernel", Run: runKernels},
		{Name: "fences", Summary: "the engine's updates, by the number of fences", Varies: "fences", Run: runFences},
		{Name: "stalls", Summary: "the engine's longest update batches as it grows, seals and retunes", Run: runStalls},
		{Name: "floor", Summary: "the machine's random accesses and scan bandwidth", Run: runFloor},
	}
}

// suites holds the rows of the target table.
var suites = []suite{
	{[]string{"update", "single", "range", "positions", "reports", "knn"}, (*targets).present},
	{[]string{"single-10k"}, (*targets).smallFleet},
	{[]string{"update-10m", "single-10m"}, (*targets).largeFleet},
	{[]string{"floor", "memory"}, (*targets).floorAndMemory},
	{[]string{"memory-1m"}, (*targets).bytesPerObject},
	{[]string{"mix"}, (*targets).mix},
	{[]string{"ingest"}, func(t *targets) error { return t.ingest("ingest, prediction off") }},
	{[]string{"ingest-predict"}, func(t *targets) error { return t.ingest("ingest, prediction on", predictQuery) }},
	{[]string{"last-minute"}, (*targets).lastMinute},
	{[]string{"past"}, (*targets).past},
	{[]string{"predict"}, (*targets).predict},
	{[]string{"callers"}, func(t *targets) error { return t.twoCallers(presentOnly, 0.9) }},
	{[]string{"callers-history"}, func(t *targets) error { return t.twoCallers(withHistory, 0.9) }},
	{[]string{"callers-store"}, func(t *targets) error { return t.twoCallers(withStore, 0.85) }},
	{[]string{"threads"}, (*targets).twoThreads},
	{[]string{"shards-batch"}, (*targets).shardedBatches},
	{[]string{"shards-limit"}, (*targets).shardedLimit},
	{[]string{"shards-query"}, (*targets).shardedQuery},
	{[]string{"stalls"}, (*targets).longestBatch},
	{[]string{"disk-1m"}, func(t *targets) error { return t.bytesPerReport(1_000_000, 0) }},
	{[]string{"disk-4m"}, func(t *targets) error { return t.bytesPerReport(4_000_000, 0) }},
	{[]string{"disk-10m"}, func(t *targets) error { return t.bytesPerReport(10_000_000, 0) }},
	{[]string{"disk-limit"}, func(t *targets) error { return t.bytesPerReport(1_000_000, tightLimit) }},
	{[]string{"world"}, func(t *targets) error { return t.skew(workload.World()) }},
	{[]string{"hotspot"}, func(t *targets) error { return t.skew(workload.Hotspot()) }},
	{[]string{"tuning-germany"}, func(t *targets) error { return t.tuning(workload.Germany()) }},
	{[]string{"tuning-city"}, func(t *targets) error { return t.tuning(workload.City()) }},
	{[]string{"tuning-world"}, func(t *targets) error { return t.tuning(workload.World()) }},
	{[]string{"predict-scan"}, (*targets).predictAgainstScan},
	{[]string{"at"}, (*targets).atAgainstScan},
	{[]string{"pairs"}, (*targets).pairs},
	{[]string{"fences"}, (*targets).fences},
	{[]string{"visits"}, (*targets).visits},
	{[]string{"search"}, (*targets).search},
}
