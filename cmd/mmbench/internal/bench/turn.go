package bench

import (
	"errors"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/numa"
)

const (
	// judged is how many answers of each turn go to the oracle: the first of
	// them, which in a mix are spread over the turn's length.
	judged = 4
	// fewestQueries is what a turn of queries alone answers however slow they are.
	fewestQueries = 32
	// Of calls with fewer reports than this, one in so many is timed, because
	// reading the clock would cost as much as the call.
	timedEvery = 64
)

// A slice is the work of one repetition, which each contender does in its turn.
type slice struct {
	work    string
	reports []geo.Report
	batch   int
	// With reports, every probe is asked once, evenly among them. Without, they
	// are asked over and over until the time is up.
	probes []probe
	time   time.Duration
	// goesOn is set for a slice of an untimed load that another follows. Settling
	// after it would seal history in pieces that no engine left to itself makes.
	goesOn bool
	// routed holds the reports of each thread, for each number of threads.
	routed map[int][][]geo.Report
}

// share returns the reports of a thread. They are dealt by object, which keeps
// each object's in order, and by a hash that no index uses.
func (s *slice) share(thread, threads int) []geo.Report {
	if threads == 1 {
		return s.reports
	}
	if s.routed[threads] == nil {
		shares := make([][]geo.Report, threads)
		for i := range shares {
			shares[i] = make([]geo.Report, 0, len(s.reports)/threads*17/16)
		}
		for _, r := range s.reports {
			to := uint64(r.ID) * 0xd6e8feb86659fd93 >> 32 * uint64(threads) >> 32
			shares[to] = append(shares[to], r)
		}
		s.routed[threads] = shares
	}
	return s.routed[threads][thread]
}

// order returns the probe that is asked j-th. In a mix it puts the judged ones
// at even distances, so that they meet updates in full flow.
func (s *slice) order(j int) int {
	n := len(s.probes)
	if len(s.reports) == 0 {
		return j % n
	}
	if run := n / judged; j < run*judged {
		return j%run*judged + j/run
	}
	return j
}

// A client is one thread's part in a turn.
type client struct {
	thread, threads int
	index           *answerer
	slice           *slice
	reports         []geo.Report

	next             int // the place in the slice's order of its next probe
	answer           []geo.ID
	kept             map[int][]geo.ID // by probe
	updates, queries []time.Duration
	hits             int
	err              error
	_                [64]byte // keeps clients off each other's cache lines
}

// origin makes reading the time one call to the monotonic clock.
var origin = time.Now()

func now() time.Duration { return time.Since(origin) }

func (c *client) run() {
	s := c.slice
	if len(s.reports) == 0 {
		start := now()
		for t := start; c.err == nil && (c.next < fewestQueries || t-start < s.time); {
			t = c.ask(t)
		}
		return
	}
	for done, calls := 0, 0; done < len(c.reports) && c.err == nil; calls++ {
		batch := c.reports[done:min(done+s.batch, len(c.reports))]
		done += len(batch)
		if s.batch < timedEvery && calls%timedEvery != 0 {
			c.err = c.index.Update(c.thread, batch)
		} else {
			start := now()
			c.err = c.index.Update(c.thread, batch)
			c.updates = append(c.updates, now()-start)
		}
		for c.err == nil && c.next*len(c.reports) < done*len(s.probes) {
			c.ask(now())
		}
	}
	for c.err == nil && c.next < len(s.probes) {
		c.ask(now())
	}
}

// ask asks the client's next question, and returns when it had the answer.
func (c *client) ask(start time.Duration) time.Duration {
	n := c.slice.order(c.next)
	c.answer, c.err = c.index.ask(c.thread, c.answer[:0], &c.slice.probes[n])
	end := now()
	c.queries, c.hits = append(c.queries, end-start), c.hits+len(c.answer)
	if n < judged && c.next < len(c.slice.probes) {
		c.kept[n] = slices.Clone(c.answer)
		end = now()
	}
	c.next += c.threads
	return end
}

// turn has a contender do the work of a slice, and returns how long that took,
// with what it had put off. Its clients hold the rest of the outcome.
func (e *entrant) turn(s *slice, cpus []numa.CPU) (time.Duration, error) {
	for i, c := range e.clients {
		c.slice, c.reports, c.next = s, s.share(i, len(e.clients)), i
		c.updates, c.queries, c.hits = c.updates[:0], c.queries[:0], 0
		clear(c.kept)
	}
	restore, err := e.occupy(s.work)
	if err != nil {
		return 0, err
	}
	defer restore()
	if e.Config.Unpinned || e.Kind.OwnsThreads {
		cpus = nil
	}
	before := allocations()
	start := together(len(e.clients), cpus, func(thread int) { e.clients[thread].run() })
	if settler, ok := e.index.Index.(index.Settler); ok && len(s.reports) > 0 && !s.goesOn {
		err = settler.Settle()
	}
	elapsed := now() - start
	e.allocations = allocations() - before
	for _, c := range e.clients {
		err = errors.Join(err, c.err)
	}
	return elapsed, err
}

// confine lets the whole program, with its collector and any background work,
// run on only so many threads until restore is called.
func confine(threads int) (restore func()) {
	before := runtime.GOMAXPROCS(threads)
	return func() {
		runtime.GOMAXPROCS(before)
		// Turning the collector off waits for a cycle that is under way, which
		// would otherwise run into the next contender's time.
		debug.SetGCPercent(debug.SetGCPercent(-1))
	}
}

// together runs work on that many threads, pinned to the CPUs if there are any,
// and returns the time at which it let them start.
func together(threads int, cpus []numa.CPU, work func(thread int)) time.Duration {
	var ready, done sync.WaitGroup
	gate := make(chan struct{})
	ready.Add(threads)
	for thread := range threads {
		done.Go(func() {
			if len(cpus) > 0 {
				unpin, _ := numa.Pin(cpus[thread%len(cpus)].ID) // where refused, it runs free
				defer unpin()
			}
			ready.Done()
			<-gate
			work(thread)
		})
	}
	ready.Wait()
	start := now()
	close(gate)
	done.Wait()
	return start
}
