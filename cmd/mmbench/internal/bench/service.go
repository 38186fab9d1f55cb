package bench

import (
	"cmp"
	"errors"
	"fmt"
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

// serviceReaders each have a goroutine, which asks so often whatever the writers do.
var serviceReaders = []reader{
	{"range with positions", positionsQuery, 1000},
	{"nearest 10", nearestQuery(10), 1000},
	{"last minute", lastMinuteQuery, 100},
}

// runService drives one engine with history and a store as a live service does:
// at each offered load, and then as fast as it goes.
func runService(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	if u.trace != nil {
		return errNeedsFleet
	}
	trial := Trial{Live: true}
	if trial.Stream, err = Generated(u.spec, cmp.Or(s.Rounds, minuteRounds)); err != nil {
		return err
	}
	for _, rd := range serviceReaders {
		trial.Phases = append(trial.Phases, queryPhase(rd.query))
	}
	for _, writers := range orDefault(s.Threads, serviceWriters) {
		trial.Candidates = []Candidate{s.onAllCores(s.engine(withStore, writers+len(serviceReaders)))}
		_, err := s.drive(trial, func(r *trialRun) error {
			for _, load := range orDefault(s.Values, 100_000, 1_000_000) {
				if err := r.offer(writers, load); err != nil {
					return err
				}
			}
			return r.saturate(writers)
		})
		if err != nil {
			return err
		}
	}
	s.Note("Latencies run from when each call was due. The lines %q time calls that do nothing.", harnessAlone)
	return nil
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
	d := newDriver(&r.Stream, s, writers, load)
	if err := r.serve(d, inst); err != nil {
		return err
	}
	r.recordService(d, inst.Label())

	tenth := &slice{reports: s.reports[:(len(s.reports)+9)/10], routed: map[int][][]geo.Report{}}
	control := newDriver(&r.Stream, tenth, writers, load)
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
	d := newDriver(&r.Stream, s, writers, 0)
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
	restore, err := inst.activate(d.slice.work)
	if err != nil {
		return err
	}
	err = d.run(r.session.Context, &inst.index)
	if restore(); err != nil {
		return err
	}
	for _, a := range d.askers {
		for _, k := range a.kept {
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

func (*idle) Positions(_ int, dst []index.Position, _ geo.Box) ([]index.Position, error) {
	return dst, nil
}

func (*idle) Nearest(_ int, dst []geo.ID, _ geo.Point, _ int) ([]geo.ID, error) { return dst, nil }

func (*idle) Past(_ int, dst []geo.ID, _ geo.Box, _, _ geo.Time) ([]geo.ID, error) { return dst, nil }
