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
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A Contender is an index in one configuration. The trial fills in what the
// configuration says about the data.
type Contender struct {
	Kind   index.Kind
	Config index.Config
	// Variant tells it from others of its kind.
	Variant string
	Kernel  string  // of package simd; empty is the best
	Value   float64 // of the experiment's parameter, if the contender sets it
}

// Label returns the name of the contender in a report.
func (c Contender) Label() string {
	if c.Variant == "" {
		return c.Kind.Name
	}
	return c.Kind.Name + " (" + c.Variant + ")"
}

// occupy gives the contender its threads and its kernel until restore is called.
// A profile has its name and the work on every goroutine that it starts meanwhile.
func (c Contender) occupy(work string) (restore func(), err error) {
	before := simd.Kernel()
	if err := simd.Use(cmp.Or(c.Kernel, before)); err != nil {
		return nil, err
	}
	release := confine(c.Config.Threads)
	pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("index", c.Label(), "work", work)))
	return func() {
		pprof.SetGoroutineLabels(context.Background())
		release()
		_ = simd.Use(before) // it was in use a moment ago
	}, nil
}

// An entrant is a contender that has been opened.
type entrant struct {
	Contender
	index       answerer
	clients     []*client
	tallies     []*tally // one for each phase that it took part in
	memory      int64
	allocations uint64 // in its last turn
}

func enter(c Contender) (*entrant, error) {
	restore, err := c.occupy("background")
	if err != nil {
		return nil, err
	}
	defer restore()
	x, err := c.Kind.Open(c.Config)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", c.Label(), err)
	}
	e := &entrant{Contender: c}
	var can index.Ability
	if e.index, can = newAnswerer(x); c.Kind.Answers&^can != 0 {
		return nil, errors.Join(fmt.Errorf("%s lacks a method for a question that its Kind promises", c.Label()), x.Close())
	}
	for thread := range c.Config.Threads {
		e.clients = append(e.clients, &client{thread: thread, threads: c.Config.Threads, index: &e.index, kept: map[int][]geo.ID{}})
	}
	return e, nil
}

// leave closes the index, and takes the memory that this frees as its size.
func (e *entrant) leave() error {
	e.clients = nil
	before := footprint()
	err := e.index.Close()
	e.index = answerer{}
	e.memory = before.minus(footprint())
	return err
}

// A tally adds up an entrant's turns in one phase.
type tally struct {
	phase            int
	samples          []float64
	updates, queries []time.Duration
	staleness        []float64
	hits, checked    int
	operations       int
	allocations      uint64
}

func (e *entrant) tally() *tally { return e.tallies[len(e.tallies)-1] }

// count adds the entrant's last turn to its tally, but for its time, and returns
// the operations in it.
func (e *entrant) count() (operations int) {
	t := e.tally()
	for _, c := range e.clients {
		t.updates, t.queries = append(t.updates, c.updates...), append(t.queries, c.queries...)
		t.hits += c.hits
		operations += len(c.reports) + len(c.queries)
	}
	t.operations, t.allocations = t.operations+operations, t.allocations+e.allocations
	if laggard, ok := e.index.Index.(index.Laggard); ok {
		t.staleness = append(t.staleness, laggard.Staleness())
	}
	return operations
}

func (e *entrant) row(t *tally) report.Row {
	row := report.Row{
		Index: e.Label(), Threads: e.Config.Threads, Samples: t.samples, Memory: e.memory, Checked: t.checked,
		Updates: report.LatencyOf(t.updates), Queries: report.LatencyOf(t.queries),
		Hits: float64(t.hits) / float64(max(len(t.queries), 1)),
	}
	if len(t.queries) == 0 { // the harness allocates to keep answers
		row.Allocations = float64(t.allocations) / float64(max(t.operations, 1))
	}
	if len(t.staleness) > 0 {
		row.Staleness = report.SpreadOf(t.staleness...).Median
	}
	return row
}

// perOperation returns nanoseconds an operation. A coarse clock never makes it 0.
func perOperation(elapsed time.Duration, operations int) float64 {
	return float64(max(elapsed, 1)) / float64(max(operations, 1))
}
