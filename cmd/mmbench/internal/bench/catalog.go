package bench

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// Threads is the experiment that runs when none is named.
var Threads = Experiment{
	Name: "threads", Summary: "the workload's mix, by the number of threads", Varies: byThreads, Run: runThreads,
	Defaults: Settings{Values: threadCounts(2 * hardwareThreads())},
}

// Experiments returns those of the two papers, of the engine in service, and of the machine itself.
func Experiments() []Experiment {
	return []Experiment{
		Threads,
		{
			Name: "operations", Summary: "each kind of update and query on its own, on one thread", Run: runOperations,
			Defaults: Settings{Threads: []int{1}}, Usual: map[string]string{"k": "10 and 2000", "index": "all that can", "queries": "all", "ratio": alone},
		},
		{
			Name: "service", Summary: "latencies under single updates and queries from many goroutines, with a store", Varies: "reports offered a second", Run: runService,
			Defaults: Settings{Values: []float64{100_000, 1_000_000}, Threads: []int{serviceWriters}, Rounds: minuteRounds},
			Usual:    map[string]string{"k": "10", "ratio": "2,100 queries a second at any load", "index": "engine", "updates": "10 s of the load, up to 10 rounds"},
		},
		{
			Name: "scaling", Summary: "the engine's updates and queries, from one thread to all", Varies: byThreads, Run: runScaling,
			Defaults: Settings{Values: threadCounts()},
			Usual:    map[string]string{"k": "10", "ratio": alone, "rounds": "1 for updates and 6 for queries", "index": "engine", "updates": "a round for every 8 threads, at least 2"},
		},
		{
			Name: "objects", Summary: "the mix, by the number of objects", Varies: byObjects, Run: runObjects,
			Usual: map[string]string{"values": "a quarter, half, once and twice --objects"},
		},
		{Name: "ratio", Summary: "the mix, by the updates for each query", Varies: byRatio, Run: runRatio, Defaults: values(250, 1000, 4000, 16000)},
		{Name: "interval", Summary: "the mix, by the time between an object's reports", Varies: byInterval, Run: runInterval, Defaults: values(10, 20, 40, 80, 160)},
		{Name: "window", Summary: "the mix, by the area of a range query", Varies: byWindow, Run: runWindow, Defaults: values(0.25, 1, 4, 16)},
		{
			Name: "k", Summary: "a mix with nearest-neighbour queries, by their k", Varies: byK, Run: runK,
			Defaults: Settings{Values: []float64{10, 100, 500, 2000, 8000}, Queries: []index.Ability{index.Nearest}},
		},
		{
			Name: "batch", Summary: "updates, by the reports in a call", Varies: "reports a call", Run: runBatch,
			Defaults: values(1, 16, 256, 4096, 65536), Usual: map[string]string{"ratio": alone, "queries": "none"},
		},
		{
			Name: "cells", Summary: "updates, queries and the mix, by the size of a cell", Varies: byCell, Run: runCells,
			Usual: map[string]string{"values": "500,1000,2000,4000,8000 on germany; other workloads have their own"},
		},
		{
			Name: "slots", Summary: "ingest and past queries, by the length of a time slot", Varies: bySlot, Run: runSlots,
			Defaults: Settings{Workload: "texas", Values: []float64{1, 2, 4, 10}},
		},
		{
			Name: "past", Summary: "past queries, by the share of history that they cover", Varies: byPast, Run: runPast,
			Defaults: Settings{Workload: "texas", Values: []float64{1.5, 3, 6, 12}}, Usual: map[string]string{"ratio": alone, "queries": "past"},
		},
		{
			Name: "recent", Summary: "the last minute, asked during ingest", Varies: byRatio, Run: runRecent,
			Defaults: Settings{Workload: "texas", Values: []float64{1000, 10_000, rareRatio}, Rounds: minuteRounds},
			Usual:    map[string]string{"queries": "past", "updates": "two rounds"},
		},
		{
			Name: "storage", Summary: "column fragments against a shared row store and column store", Varies: byThreads, Run: runStorage,
			Defaults: Settings{Workload: "texas", Values: threadCounts()}, Usual: map[string]string{"objects": "1000000", "rounds": "4"},
		},
		{
			Name: "horizons", Summary: "predictions alone and with their upkeep, by how far they look", Varies: "minutes ahead at most", Run: runHorizons,
			Defaults: Settings{Values: []float64{2, targetHorizon, 60}, Rounds: 2, Threads: []int{1}, Indexes: append([]string{"engine"}, predictiveRivals...)},
			Usual:    map[string]string{"objects": "100000", "queries": "predict,predict-during"},
		},
		{Name: "kernels", Summary: "queries with each vector kernel", Run: runKernels, Usual: map[string]string{"k": "100", "ratio": alone, "index": "engine,scan"}},
		{
			Name: "fences", Summary: "the engine's updates, by the number of fences", Varies: "fences", Run: runFences,
			Defaults: Settings{Values: []float64{1, 1000, 5000, manyFences, 100_000}, Threads: []int{1}},
			Usual:    map[string]string{"ratio": alone, "queries": "none", "index": "engine"},
		},
		{
			Name: "standing", Summary: "keeping the answers of standing queries, by their number", Varies: "queries", Run: runStanding,
			Defaults: Settings{Values: []float64{100, 1000, 10_000}, Indexes: []string{"engine", "q-index", "vci", "u-grid"}},
			Usual:    map[string]string{"objects": "100000", "window": "1", "updates": "a tenth of a round"},
		},
		{
			Name: "pairs", Summary: "the distance join, by the distance", Varies: "metres", Run: runPairs,
			Defaults: Settings{Workload: "city", Values: []float64{pairDistance, 30, 100}, Indexes: []string{"engine", "ego-join"}},
			Usual:    map[string]string{"objects": "100000"},
		},
		{
			Name: "shapes", Summary: "joins of lines and polygons, and the spread of their tasks' times",
			Run: func(s *Session) error { return runShapes(s, false) }, Usual: map[string]string{"objects": "20000"},
		},
		roadsExperiment,
		persistentExperiment,
		{Name: "tracks", Summary: "which tracks pass through which zones, by the engine and as a join of shapes", Run: runTracks, Defaults: Settings{Workload: "texas"}},
		{
			Name: "stalls", Summary: "the engine's longest update batches as it grows, seals and retunes", Run: runStalls,
			Usual: map[string]string{"index": "engine", "updates": "half a round"},
		},
		{Name: "floor", Summary: "the machine's random accesses and scan bandwidth", Run: runFloor, Usual: map[string]string{"objects": "1000000 and 10000000"}},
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
	{[]string{"horizons"}, (*targets).horizons},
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
	{[]string{"interpolated", "gate"}, (*targets).betweenReports},
	{[]string{"meetings"}, (*targets).meetings},
	{[]string{"density"}, (*targets).density},
	{[]string{"where"}, (*targets).conditions},
	{[]string{"ingest-values"}, (*targets).ingestWithValues},
	{[]string{"disk-values"}, (*targets).valuesOnDisk},
	{[]string{"search"}, (*targets).search},
	{[]string{"collections"}, (*targets).smallCollections},
	{[]string{"collections-store"}, (*targets).collectionsInAStore},
	{[]string{"collection-1m"}, (*targets).largeCollection},
}
