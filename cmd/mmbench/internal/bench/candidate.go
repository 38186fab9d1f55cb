package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/pprof"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Candidate is an index in one configuration. The trial fills in what the
// configuration says about the data.
type Candidate struct {
	Kind   index.Kind
	Config index.Config
	// Variant tells it from others of its kind.
	Variant string
	// Cores is how many threads the whole program may use in its turns; 0 is Config.Threads.
	Cores  int
	Kernel string  // of package simd; empty is the best
	Value  float64 // of the experiment's parameter, if the candidate sets it

	varied string // the index's own parameter that Value is of
}

// Label returns the name of the candidate in a report.
func (c Candidate) Label() string {
	if c.Variant == "" {
		return c.Kind.Name
	}
	return c.Kind.Name + " (" + c.Variant + ")"
}

// activate applies the candidate's thread limit and kernel until restore is called.
// Goroutines started meanwhile carry pprof labels for the candidate and the work.
func (c Candidate) activate(work string) (restore func(), err error) {
	before := simd.Kernel()
	if err := simd.Use(cmp.Or(c.Kernel, before)); err != nil {
		return nil, err
	}
	release := limitThreads(cmp.Or(c.Cores, c.Config.Threads))
	pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("index", c.Label(), "work", work)))
	return func() {
		pprof.SetGoroutineLabels(context.Background())
		release()
		_ = simd.Use(before) // it was in use a moment ago
	}, nil
}

// An instance is a candidate that has been opened.
type instance struct {
	Candidate
	index         querier
	clients       []*client
	tallies       []*tally // one for each phase that it took part in
	memory        int64
	paged         bool
	allocations   uint64 // in its last turn
	reads, writes int64  // of pages, in its last turn
}

func newInstance(c Candidate) (*instance, error) {
	restore, err := c.activate("background")
	if err != nil {
		return nil, err
	}
	defer restore()
	inst := &instance{Candidate: c}
	if inst.index, err = openChecked(c.Kind, c.Config); err != nil {
		return nil, fmt.Errorf("opening %s: %w", c.Label(), err)
	}
	_, inst.paged = inst.index.Index.(index.PageCounter)
	for thread := range c.Config.Threads {
		inst.clients = append(inst.clients, &client{thread: thread, threads: c.Config.Threads, index: &inst.index, kept: map[int]answer{}})
	}
	return inst, nil
}

// openChecked opens an index, which must have a method for each query that its kind promises.
func openChecked(kind index.Kind, c index.Config) (querier, error) {
	x, err := kind.Open(c)
	if err != nil {
		return querier{}, err
	}
	if x == nil {
		return querier{}, errors.New("its Open returned no index")
	}
	q, can := newQuerier(x)
	if lacks := kind.Answers &^ can; lacks != 0 {
		return querier{}, errors.Join(fmt.Errorf("it lacks a method for a query that its Kind promises: %v", lacks), x.Close())
	}
	return q, nil
}

// close closes the index, and records the memory that this frees as its size.
func (inst *instance) close() error {
	inst.clients = nil
	before := footprint()
	err := inst.index.Close()
	inst.index = querier{}
	inst.memory = before.minus(footprint())
	return err
}

// A tally adds up an instance's turns in one phase.
type tally struct {
	phase            int
	samples          []float64
	updates, queries []time.Duration
	staleness        []float64
	measures         map[string][]float64
	hits, checked    int
	operations       int
	allocations      uint64
	reads, writes    int64
}

func (inst *instance) tally() *tally { return inst.tallies[len(inst.tallies)-1] }

// count adds the instance's last turn, except its duration, to its tally, and
// returns the number of operations in it.
func (inst *instance) count() (operations int) {
	t := inst.tally()
	for _, c := range inst.clients {
		t.updates, t.queries = append(t.updates, c.updates...), append(t.queries, c.queries...)
		t.hits += c.hits
		operations += len(c.reports) + len(c.queries)
	}
	t.operations, t.allocations = t.operations+operations, t.allocations+inst.allocations
	t.reads, t.writes = t.reads+inst.reads, t.writes+inst.writes
	if stale, ok := inst.index.Index.(index.StaleReader); ok {
		t.staleness = append(t.staleness, stale.Staleness())
	}
	return operations
}

// measure reads what the index measured of its last turn, and keeps that if the turn counts.
func (inst *instance) measure(turn time.Duration, counts bool) {
	meter, ok := inst.index.Index.(index.Meter)
	if !ok {
		return
	}
	measures, t := meter.Measure(max(turn, 1)), inst.tally()
	if !counts {
		t.measures = map[string][]float64{}
		return
	}
	for name, value := range measures {
		t.measures[name] = append(t.measures[name], value)
	}
}

// queryTime returns the mean time of a query in the instance's last turn, in nanoseconds.
func (inst *instance) queryTime() float64 {
	var spent time.Duration
	queries := 0
	for _, c := range inst.clients {
		spent, queries = spent+total(c.queries), queries+len(c.queries)
	}
	return perOperation(spent, queries)
}

func (inst *instance) row(t *tally) report.Row {
	row := report.Row{
		Index: inst.Label(), Threads: inst.Config.Threads, Samples: t.samples, Memory: inst.memory, Checked: t.checked,
		Parameters: inst.Config.Parameters,
		Updates:    report.LatencyOf(t.updates), Queries: report.LatencyOf(t.queries),
		Hits: float64(t.hits) / float64(max(len(t.queries), 1)),
	}
	if len(t.queries) == 0 { // the harness allocates to keep answers
		row.Allocations = float64(t.allocations) / float64(max(t.operations, 1))
	}
	if row.Paged = inst.paged; row.Paged {
		row.PageReads, row.PageWrites = float64(t.reads)/float64(max(t.operations, 1)), float64(t.writes)/float64(max(t.operations, 1))
	}
	row.Measures = map[string]report.Spread{}
	for name, samples := range t.measures {
		row.Measures[name] = report.SpreadOf(samples...)
	}
	if len(t.staleness) > 0 {
		row.Staleness = report.SpreadOf(t.staleness...).Median
	}
	return row
}

func total(calls []time.Duration) (sum time.Duration) {
	for _, d := range calls {
		sum += d
	}
	return sum
}

// perOperation returns nanoseconds per operation. A coarse clock never makes it 0.
func perOperation(elapsed time.Duration, operations int) float64 {
	return float64(max(elapsed, 1)) / float64(max(operations, 1))
}
