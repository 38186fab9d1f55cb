package bench

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// runStalls measures the tail latency of updates. An engine grows from nothing,
// runs steadily, and then finds all of its objects in one city, for which it needs
// other cells. It does so with history, without, and with a store, while queries go on.
func runStalls(s *Session) error {
	w, err := s.setup("germany")
	if err != nil {
		return err
	}
	others, engine, err := s.besideEngine(w.mix.needs())
	if err != nil {
		return err
	}
	if w.trace != nil {
		return errNeedsFleet
	}
	stream, err := w.stream()
	if err != nil {
		return err
	}
	steady := w.mix
	steady.Work, steady.Updates = "steady", cmp.Or(s.Updates, max(w.spec.Objects/2, 1))
	moved := steady
	moved.Work = "all move to a city"

	// The move comes after the second phase's warm-up, so that all of it counts.
	if err := stream.moveToCity(w.spec, stream.Load+(s.Repetitions+2)*steady.Updates); err != nil {
		return err
	}
	trial := Trial{Stream: stream, Phases: []Phase{steady, moved}, ShowLoad: true}
	for _, threads := range orDefault(s.Threads, s.Report.Machine.Threads) {
		if engine {
			plain, stored := s.engine(presentOnly, threads), s.engine(withStore, threads)
			plain.Variant, stored.Variant = string(presentOnly), string(withStore)
			trial.Candidates = append(trial.Candidates, s.engine(withHistory, threads), plain, stored)
		}
		for _, kind := range others {
			trial.Candidates = append(trial.Candidates, s.configured(kind, threads))
		}
	}
	_, err = s.Try(trial)
	return err
}

// moveToCity puts the objects of a generated stream in one city, from a report on.
func (s *Stream) moveToCity(spec workload.Spec, move int) error {
	city := workload.City()
	spec.Bounds, spec.Block, spec.Towns, spec.Parked = city.Bounds, city.Block, nil, 0
	after, err := workload.New(spec)
	if err != nil {
		return err
	}
	before := s.Report
	s.Bounds = geo.Box{
		Min: geo.Point{X: min(s.Bounds.Min.X, city.Bounds.Min.X), Y: min(s.Bounds.Min.Y, city.Bounds.Min.Y)},
		Max: geo.Point{X: max(s.Bounds.Max.X, city.Bounds.Max.X), Y: max(s.Bounds.Max.Y, city.Bounds.Max.Y)},
	}
	s.Report = func(i int) geo.Report {
		if i < move {
			return before(i)
		}
		return after.Report(i)
	}
	return nil
}

// longestBatch takes an engine with a store through the stages of runStalls, from
// one caller and with all cores. It is one unbroken turn: in a pause, a checkpoint
// could hold up writers unseen.
func (t *targets) longestBatch() error {
	const steadyRounds, cityRounds = 2, 2
	spec := t.Sized(workload.Germany())
	stream, err := Generated(spec, 0)
	if err != nil {
		return err
	}
	grown, move := spec.Objects, (1+steadyRounds)*spec.Objects
	if err := stream.moveToCity(spec, move); err != nil {
		return err
	}
	inCity := stream
	inCity.Place = func(query int) geo.Point { return stream.Report(move + query).Point }
	c := t.onAllCores(t.engine(withStore, 1))

	var batches []time.Duration
	var stats engine.Stats
	phase := Phase{Work: "longest batch", Updates: move + cityRounds*spec.Objects}
	r, err := t.drive(Trial{Stream: inCity, Candidates: []Candidate{c}, Live: true}, func(r *trialRun) error {
		inst := r.instances[0]
		if err := t.step("%s", phase.Work); err != nil {
			return err
		}
		if _, err := inst.turn(r.advance(phase), nil); err != nil {
			return err
		}
		batches, stats = inst.clients[0].updates, inst.index.Index.(*mmgrid.Index).Engine.Stats()
		return r.inspect(phase, r.instances)
	})
	if err != nil {
		return err
	}
	t.rows = nil
	stage := func(work string, from, to int) {
		calls := batches[from*len(batches)/phase.Updates : (to*len(batches)+phase.Updates-1)/phase.Updates]
		t.rows = append(t.rows, t.record(report.Row{
			Workload: spec.Name, Objects: spec.Objects, Work: work, Index: c.Label(), Threads: 1, Checked: r.instances[0].tally().checked,
			Samples: []float64{perOperation(total(calls), to-from)}, Updates: report.LatencyOf(slices.Clone(calls)),
		}))
	}
	stage("growth", 0, grown)
	stage("steady", grown, move)
	stage("all move to a city", move, phase.Updates)
	if stats.Segments == 0 {
		t.Note("The run for the longest batch ended before the engine sealed any history; use more objects.")
	}
	all := report.LatencyOf(batches)
	t.Target(report.Target{
		Name: t.name("longest batch over the median"), Figure: report.SpreadOf(float64(all.Longest) / float64(max(all.P50, 1))),
		Unit: "x", Limit: 10, Aim: 3, AtMost: true,
		Detail: fmt.Sprintf("%s; median %s of %d batches; %d segments, cells of %.0f m",
			report.Nanoseconds(float64(all.Longest)), report.Nanoseconds(float64(all.P50)), all.Calls, stats.Segments, stats.CellSize),
	})
	return nil
}
