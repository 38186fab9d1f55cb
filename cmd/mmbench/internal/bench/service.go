package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/geo"
)

const (
	// serviceWriters is the goroutines that call Update, as a server's connections would.
	serviceWriters = 64
	// serviceSeconds is how long a load is offered, unless ingestRounds pass sooner.
	serviceSeconds = 10
)

// readers returns the queries of a service that an index can answer. Each has a
// goroutine, which asks at a steady rate whatever the writers do. The user's ratio
// sets the sum of those rates at a load, in reports a second.
func (s *Session) readers(kind index.Kind, load float64) []reader {
	inBox, nearest := s.query(positionsQuery), s.query(nearestQuery(10))
	if kind.Answers&index.Positions == 0 {
		inBox.Kind = index.Range
	}
	readers := slices.DeleteFunc([]reader{
		{queryPhase(inBox).Work, inBox, 1000}, {queryPhase(nearest).Work, nearest, 1000}, {"last minute", s.query(lastMinuteQuery), 100},
	}, func(r reader) bool {
		return kind.Answers&r.query.Kind == 0 || len(s.Queries) > 0 && !slices.Contains(s.Queries, r.query.Kind)
	})
	if s.Ratio > 0 && load > 0 {
		sum := 0
		for _, r := range readers {
			sum += r.perSecond
		}
		for i := range readers {
			readers[i].perSecond = whole(load / float64(s.Ratio) * float64(readers[i].perSecond) / float64(sum))
		}
		s.heeded["ratio"] = true
	}
	return readers
}

// runService drives one engine with history and a store as a live service does, and
// then any other index that is asked for.
func runService(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	if u.trace != nil {
		return errNeedsFleet
	}
	stream, err := u.stream()
	if err != nil {
		return err
	}
	others, engine, err := s.besideEngine(0)
	if err != nil {
		return err
	}
	var candidates []Candidate
	if engine {
		candidates = append(candidates, s.engine(withStore, 1))
	}
	for _, kind := range others {
		candidates = append(candidates, s.configured(locked(kind), 1))
	}
	for _, c := range candidates {
		for _, writers := range s.Threads {
			if err := s.service(stream, c, writers); err != nil {
				return err
			}
		}
	}
	s.Note("Latencies run from when each call was due. The lines %q time calls that do nothing.", harnessAlone)
	return nil
}

// service runs an index at each offered load, and then as fast as it goes.
func (s *Session) service(stream Stream, c Candidate, writers int) error {
	trial := Trial{Stream: stream, Live: true}
	for _, rd := range s.readers(c.Kind, 0) {
		trial.Phases = append(trial.Phases, queryPhase(rd.query))
	}
	c.Config.Threads = writers + len(trial.Phases)
	trial.Candidates = []Candidate{s.onAllCores(c)}
	_, err := s.drive(trial, func(r *trialRun) error {
		for _, load := range s.Values {
			if err := r.offer(writers, load); err != nil {
				return err
			}
		}
		return r.saturate(writers)
	})
	return err
}

const harnessAlone = "harness alone"

// offer runs the engine at a load, in reports a second. A short control run with
// no engine then shows what the scheduler adds to every latency.
func (r *trialRun) offer(writers int, load float64) error {
	inst := r.instances[0]
	s, err := r.serviceSlice(min(ingestRounds*r.Stream.Objects, whole(serviceSeconds*load)))
	if err != nil {
		return err
	}
	d := newDriver(&r.Stream, s, writers, load, r.session.readers(inst.Kind, load))
	if err := r.serve(d, inst); err != nil {
		return err
	}
	r.recordService(d, inst.Label())

	tenth := &slice{reports: s.reports[:(len(s.reports)+9)/10], routed: map[int][][]geo.Report{}}
	control := newDriver(&r.Stream, tenth, writers, load, r.session.readers(inst.Kind, load))
	nothing, _ := newQuerier(&idle{})
	if err := control.run(r.session.Context, &nothing); err != nil {
		return err
	}
	r.recordService(control, harnessAlone)
	return nil
}

// saturate measures the greatest rate, which includes sealing and syncing it all.
func (r *trialRun) saturate(writers int) error {
	inst := r.instances[0]
	s, err := r.serviceSlice(ingestRounds * r.Stream.Objects)
	if err = errors.Join(err, inst.index.flush()); err != nil {
		return err
	}
	d := newDriver(&r.Stream, s, writers, 0, r.session.readers(inst.Kind, 0))
	if err := r.serve(d, inst); err != nil {
		return err
	}
	r.session.record(r.serviceRow(d, "single update, flat out", inst.Label(), writers, len(s.reports)))
	return nil
}

func (r *trialRun) serviceSlice(updates int) (*slice, error) {
	p := Phase{Work: "service", Updates: cmp.Or(r.session.Updates, updates), Queries: []Query{lastMinuteQuery}}
	return r.advance(p), r.session.step("%s reports", report.Count(float64(p.Updates)))
}

// serve runs a driver on an instance, and checks the answers that it gave meanwhile
// and those that it gives afterwards.
func (r *trialRun) serve(d *driver, inst *instance) error {
	// Only the engine promises that a query sees what its callers have just written.
	// Another index catches up, untimed, before and after.
	fresh := inst.Kind.Name == "engine"
	d.flushAlone = !fresh
	catchUp := func() error {
		if fresh {
			return nil
		}
		return inst.index.flush()
	}
	restore, err := inst.activate(d.slice.work)
	if err != nil {
		return err
	}
	err = errors.Join(catchUp(), d.run(r.session.Context, &inst.index), catchUp())
	if restore(); err != nil {
		return err
	}
	for _, a := range d.askers {
		if inst.Kind.AssumesOneMove {
			a.kept = nil
		}
		for _, k := range a.kept {
			if !fresh {
				k.probe.applied = geo.MinTime
			}
			if err := inst.verify(&k.probe, k.probe.expect(r.oracle), k.answer); err != nil {
				return fmt.Errorf("%s, %s: %w", inst.Label(), a.work, err)
			}
		}
	}
	for _, p := range r.Phases {
		if err := r.inspect(p, r.instances); err != nil {
			return err
		}
	}
	return nil
}

func (r *trialRun) serviceRow(d *driver, work, label string, threads, calls int) report.Row {
	row := report.Row{
		Workload: r.Stream.Name, Objects: r.Stream.Objects, Work: work, Index: label, Threads: threads,
		Value: d.load, Scheduled: d.load > 0, Samples: []float64{perOperation(d.elapsed, calls)},
	}
	if label != harnessAlone {
		row.Checked = checkedAnswers * len(r.Phases) // at rest
	}
	return row
}

func (r *trialRun) recordService(d *driver, label string) {
	var updates []time.Duration
	for _, w := range d.writers {
		updates = append(updates, w.latencies...)
	}
	row := r.serviceRow(d, "single update", label, len(d.writers), len(updates))
	row.Updates = report.LatencyOf(updates)
	r.session.record(row)
	for _, a := range d.askers {
		row := r.serviceRow(d, a.work, label, 1, len(a.latencies))
		row.Queries, row.Hits = report.LatencyOf(a.latencies), float64(a.hits)/float64(len(a.latencies))
		if label != harnessAlone {
			row.Checked = checkedAnswers + len(a.kept)
		}
		r.session.record(row)
	}
}

// An idle index does nothing.
type idle struct{ index.Memory }

func (*idle) Update(int, []geo.Report) error { return nil }

func (*idle) Range(_ int, dst []geo.ID, _ geo.Box) ([]geo.ID, error) { return dst, nil }

func (*idle) Positions(_ int, dst []index.Position, _ geo.Box) ([]index.Position, error) {
	return dst, nil
}

func (*idle) Nearest(_ int, dst []geo.ID, _ geo.Point, _ int) ([]geo.ID, error) { return dst, nil }

func (*idle) Past(_ int, dst []geo.ID, _ geo.Box, _, _ geo.Time) ([]geo.ID, error) { return dst, nil }
