package bench

import (
	"errors"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/numa"
)

const (
	// checkedAnswers is how many answers of each turn go to the oracle: those of
	// the first probes, which in a mix are spread over the turn's length.
	checkedAnswers = 4
	// fewestQueries is the minimum for a turn without reports, however slow they are.
	fewestQueries = 32
	// timedEvery is the latency sampling interval for batches smaller than itself,
	// for which reading the clock would cost as much as the call.
	timedEvery = 64
)

// A slice is the work of one repetition, which each candidate does in its turn.
type slice struct {
	work    string
	reports []geo.Report
	batch   int
	// With reports, every probe is asked once, evenly among them. Without, they
	// are asked over and over until the time is up.
	probes []probe
	time   time.Duration
	// skipFlush is set in a live trial, and for all but the last slice of an untimed
	// load. A flush after each would seal smaller segments than the engine does on its own.
	skipFlush bool
	// routed holds the reports of each thread, for each number of threads.
	routed map[int][][]geo.Report
}

// share returns the reports of a thread, hash-partitioned by object ID. That keeps
// each object's reports in order. The hash is one that no index uses.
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

// reportBefore returns a report that one thread has just applied when it runs its j-th probe.
func (s *slice) reportBefore(j int) *geo.Report { return &s.reports[s.before(j)] }

func (s *slice) before(j int) int { return j * len(s.reports) / len(s.probes) }

// order returns the probe that is run j-th. In a mix it spaces the checked ones
// evenly, so that they run concurrently with updates.
func (s *slice) order(j int) int {
	n := len(s.probes)
	if len(s.reports) == 0 {
		return j % n
	}
	if run := n / checkedAnswers; j < run*checkedAnswers {
		return j%run*checkedAnswers + j/run
	}
	return j
}

// A client is one thread's part in a turn.
type client struct {
	thread, threads int
	index           *querier
	slice           *slice
	reports         []geo.Report

	next             int // the place in the slice's order of its next probe
	answer           answer
	kept             map[int]answer // by probe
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

// ask runs the client's next query, and returns the time at which it ended.
func (c *client) ask(start time.Duration) time.Duration {
	n := c.slice.order(c.next)
	c.err = c.index.ask(c.thread, &c.answer, &c.slice.probes[n])
	end := now()
	c.queries, c.hits = append(c.queries, end-start), c.hits+c.answer.hits()
	if n < checkedAnswers && c.next < len(c.slice.probes) {
		c.kept[n] = c.answer.clone()
		end = now()
	}
	c.next += c.threads
	return end
}

// turn has an instance do the work of a slice, and returns how long that took,
// including deferred work. Its clients hold the rest of the outcome.
func (inst *instance) turn(s *slice, cpus []numa.CPU) (time.Duration, error) {
	for i, c := range inst.clients {
		c.slice, c.reports, c.next = s, s.share(i, len(inst.clients)), i
		c.updates, c.queries, c.hits = c.updates[:0], c.queries[:0], 0
		clear(c.kept)
	}
	restore, err := inst.activate(s.work)
	if err != nil {
		return 0, err
	}
	defer restore()
	if inst.Config.Unpinned || inst.Kind.OwnsThreads {
		cpus = nil
	}
	readsBefore, writesBefore := inst.index.pages()
	before := allocations()
	start := runParallel(len(inst.clients), cpus, func(thread int) { inst.clients[thread].run() })
	if len(s.reports) > 0 && !s.skipFlush {
		err = inst.index.flush()
	}
	elapsed := now() - start
	inst.allocations = allocations() - before
	reads, writes := inst.index.pages()
	inst.reads, inst.writes = reads-readsBefore, writes-writesBefore
	for _, c := range inst.clients {
		err = errors.Join(err, c.err)
	}
	return elapsed, err
}

// limitThreads sets GOMAXPROCS until restore is called, so that the collector and
// any background work count against the same threads.
func limitThreads(threads int) (restore func()) {
	before := runtime.GOMAXPROCS(threads)
	return func() {
		runtime.GOMAXPROCS(before)
		// Turning the collector off waits for a cycle that is under way, which
		// would otherwise run into the next candidate's time.
		debug.SetGCPercent(debug.SetGCPercent(-1))
	}
}

// runParallel runs work on that many threads, pinned to the CPUs if there are any,
// and returns the time at which it let them start.
func runParallel(threads int, cpus []numa.CPU, work func(thread int)) time.Duration {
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
