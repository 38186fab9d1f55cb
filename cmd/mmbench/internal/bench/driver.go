package bench

import (
	"context"
	"math"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	// yieldEvery is the most calls that a writer makes in a row, as if it had read
	// them from a connection. Else writers would drift apart by whole rounds.
	yieldEvery = 64
	// timerSlack is how late a sleep may end. The rest of a wait is spent yielding.
	timerSlack = 2 * time.Millisecond
)

// A driver is an open-loop load generator. Every call has a time at which it is
// due, and its latency runs from then, so a stall counts against all the calls
// that it holds up: there is no coordinated omission.
type driver struct {
	stream  *Stream
	slice   *slice
	load    float64 // reports a second; 0 is as fast as they are taken, untimed
	writers []*writer
	askers  []*asker
	// flushAlone ends the queries before the last flush, as package index promises.
	// The engine needs no such care, and is asked meanwhile.
	flushAlone bool

	start, elapsed time.Duration
	// end is how long after the start the last query may be due.
	end atomic.Int64
}

// A writer makes a single update of each report in its share of the slice.
type writer struct {
	reports   []geo.Report
	latencies []time.Duration
	// progress is a time before which all of its reports are in.
	progress atomic.Int64
	_        [64]byte // keeps writers off each other's cache lines
}

// A reader is a kind of query that is asked at a steady rate.
type reader struct {
	work      string
	query     Query
	perSecond int
}

// An asker is a reader at work.
type asker struct {
	reader
	latencies []time.Duration
	hits      int
	kept      []keptAnswer // for the oracle: one in each of the first seconds
}

type keptAnswer struct {
	probe  probe
	answer answer
}

func newDriver(stream *Stream, s *slice, writers int, load float64, readers []reader) *driver {
	d := &driver{stream: stream, slice: s, load: load}
	for i := range writers {
		w := &writer{reports: s.share(i, writers)}
		w.progress.Store(int64(s.reports[0].Time))
		if load > 0 {
			w.latencies = slices.Repeat([]time.Duration{1}, len(w.reports)) // touched, so that no page fault is timed
		}
		d.writers = append(d.writers, w)
	}
	for _, r := range readers {
		d.askers = append(d.askers, &asker{reader: r})
	}
	return d
}

// span returns how long the slice takes at the offered load.
func (d *driver) span() time.Duration {
	return time.Duration(min(float64(len(d.slice.reports))/d.load*float64(time.Second), math.MaxInt64/2))
}

// run makes all calls. The first that fails stops the others.
func (d *driver) run(ctx context.Context, x *querier) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	try := func(err error) {
		if err != nil {
			stop(err)
		}
	}
	var writing, asking sync.WaitGroup
	d.end.Store(int64(d.span()))
	runtime.GC() // or the garbage of the set-up would be collected in the engine's time
	d.start = now()
	for i, a := range d.askers {
		asking.Go(func() { try(d.ask(ctx, x, len(d.writers)+i, a)) })
	}
	for i, w := range d.writers {
		writing.Go(func() { try(d.write(ctx, x, i, w)) })
	}
	writing.Wait()
	if d.load == 0 {
		if d.flushAlone {
			d.end.Store(0)
			asking.Wait()
		}
		try(x.flush())
		d.end.Store(0)
	}
	d.elapsed = now() - d.start
	asking.Wait()
	return context.Cause(ctx)
}

func (d *driver) write(ctx context.Context, x *querier, thread int, w *writer) error {
	// The writers' calls are evenly spaced, and staggered among them.
	interval, stagger := float64(d.span())/float64(len(w.reports)), float64(thread)/float64(len(d.writers))
	for i := range w.reports {
		if i%yieldEvery == 0 {
			if w.progress.Store(int64(w.reports[i].Time)); ctx.Err() != nil {
				return nil
			}
			runtime.Gosched()
		}
		var due time.Duration
		if d.load > 0 {
			due = d.start + time.Duration((float64(i)+stagger)*interval)
			await(ctx, due)
		}
		if err := x.Update(thread, w.reports[i:i+1]); err != nil {
			return err
		}
		if d.load > 0 {
			w.latencies[i] = now() - due
		}
	}
	w.progress.Store(int64(d.slice.reports[len(d.slice.reports)-1].Time))
	return nil
}

func (d *driver) ask(ctx context.Context, x *querier, thread int, a *asker) error {
	var found answer
	for i := 0; ctx.Err() == nil; i++ {
		due := time.Duration(i) * time.Second / time.Duration(a.perSecond)
		if i > 0 && due > time.Duration(d.end.Load()) {
			break
		}
		// Each reader has places of its own, but for the first few, which the oracle watches.
		place, checked := distinctQueries*thread+i, i%a.perSecond == 0 && len(a.kept) < checkedAnswers
		if checked {
			place = len(a.kept)
		}
		p := a.query.probe(d.stream, place, 0, 0)
		await(ctx, d.start+due)
		if a.query.Last > 0 {
			p.applied, p.to = d.progress()
			p.from = p.to.Add(-a.query.Last)
		}
		if err := x.ask(thread, &found, &p); err != nil {
			return err
		}
		a.latencies, a.hits = append(a.latencies, now()-d.start-due), a.hits+found.hits()
		if checked {
			a.kept = append(a.kept, keptAnswer{p, found.clone()})
		}
	}
	return nil
}

// progress returns that of the slowest writer and of the fastest.
func (d *driver) progress() (least, most geo.Time) {
	least, most = geo.MaxTime, geo.MinTime
	for _, w := range d.writers {
		t := geo.Time(w.progress.Load())
		least, most = min(least, t), max(most, t)
	}
	return least, most
}

// await returns at a time, or soon after ctx ends.
func await(ctx context.Context, due time.Duration) {
	for wait := due - now(); wait > 0; wait = due - now() {
		switch {
		case wait <= timerSlack:
			runtime.Gosched()
		case ctx.Err() != nil:
			return
		default:
			time.Sleep(min(wait-timerSlack, 100*time.Millisecond))
		}
	}
}
