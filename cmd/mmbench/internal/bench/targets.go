package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A suite measures the rows of the target table that can share a trial.
type suite struct {
	rows []string
	run  func(t *targets) error
}

// TargetRows returns the names of the rows of the target table.
func TargetRows() (names []string) {
	for _, c := range suites {
		names = append(names, c.rows...)
	}
	return names
}

// Targets returns the experiment that measures the named rows of the target
// table, or all of them. Each is a ratio within one trial.
func Targets(rows ...string) Experiment {
	return Experiment{Name: "targets", Summary: "the ratios that the engine is held to", Run: func(s *Session) error {
		for _, row := range rows {
			if !slices.Contains(TargetRows(), row) {
				return fmt.Errorf("there is no row %q; choose from %s", row, strings.Join(TargetRows(), ", "))
			}
		}
		t := &targets{Session: s, wanted: orDefault(rows, TargetRows()...)}
		return t.measure()
	}}
}

// measure runs the wanted suites, and notes how long each took.
func (t *targets) measure() error {
	var times []string
	for _, c := range suites {
		if !slices.ContainsFunc(c.rows, t.wants) {
			continue
		}
		start := now()
		if err := c.run(t); err != nil {
			return err
		}
		times = append(times, fmt.Sprintf("%s %.0f s", c.rows[slices.IndexFunc(c.rows, t.wants)], (now()-start).Seconds()))
	}
	if len(t.Report.Targets) == 0 {
		return errors.New(needsPeers)
	}
	t.Note("Running times: %s.", strings.Join(times, ", "))
	return nil
}

type targets struct {
	*Session
	wanted []string
	rows   []report.Row // of the last trial
}

func (t *targets) wants(row string) bool { return slices.Contains(t.wanted, row) }

func (t *targets) try(spec workload.Spec, rounds int, trial Trial) (err error) {
	if trial.Stream, err = Generated(spec, rounds); err == nil {
		t.rows, err = t.Try(trial)
	}
	return err
}

// engineAndBaseline returns the engine's row for some work, and the fastest of the others.
func (t *targets) engineAndBaseline(work string) (engine, baseline report.Row) {
	for _, r := range t.rows {
		switch {
		case r.Work != work:
		case r.Index == "engine" && engine.Index == "":
			engine = r
		case baseline.Index == "" || r.Time.Median < baseline.Time.Median:
			baseline = r
		}
	}
	return engine, baseline
}

func against(baseline report.Row) string {
	kind, _, _ := strings.Cut(baseline.Index, " (")
	return ", against " + kind
}

func versus(engine, baseline report.Row) string {
	return fmt.Sprintf("%s; %s %s", report.Nanoseconds(engine.Time.Median), baseline.Index, report.Nanoseconds(baseline.Time.Median))
}

func (t *targets) name(work string) string {
	if t.rows[0].Workload == "" {
		return work
	}
	return fmt.Sprintf("%s, %s %s", work, t.rows[0].Workload, report.Count(float64(t.rows[0].Objects)))
}

// faster records how many times as fast as its best baseline the engine was.
func (t *targets) faster(work string, limit, aim float64) {
	engine, baseline := t.engineAndBaseline(work)
	t.Target(report.Target{Name: t.name(work) + against(baseline), Figure: report.Ratio(baseline, engine), Unit: "x", Limit: limit, Aim: aim, Detail: versus(engine, baseline)})
}

// overall is like faster, but compares means. The median would leave out
// occasional work, such as merging.
func (t *targets) overall(name string, engine, baseline report.Row, limit, aim float64) {
	figure := ratioOfMeans(&baseline, &engine)
	t.Target(report.Target{Name: name, Figure: figure, Unit: "x", Limit: limit, Aim: aim, Detail: versus(engine, baseline)})
}

// ratioOfMeans returns how many times as long a takes as b in all. It replaces
// their medians by their means.
func ratioOfMeans(a, b *report.Row) report.Spread {
	for _, r := range []*report.Row{a, b} {
		r.Time.Median = 0
		for _, sample := range r.Samples {
			r.Time.Median += sample / float64(len(r.Samples))
		}
	}
	figure := report.Ratio(*a, *b)
	figure.Median = a.Time.Median / b.Time.Median
	return figure
}

// slower records how many times as long as its best baseline the engine took.
func (t *targets) slower(name, work string, limit, aim float64) {
	engine, baseline := t.engineAndBaseline(work)
	t.Target(report.Target{Name: t.name(name), Figure: report.Ratio(engine, baseline), Unit: "x", Limit: limit, Aim: aim, AtMost: true, Detail: versus(engine, baseline)})
}

func (t *targets) memory(name string, limit, aim float64) {
	engine, _ := t.engineAndBaseline(t.rows[0].Work)
	t.Target(report.Target{Name: t.name(name), Figure: report.SpreadOf(engine.BytesPerObject()), Unit: " B", Limit: limit, Aim: aim, AtMost: true})
}

func (t *targets) update(spec workload.Spec) Phase {
	return Phase{Work: "update", Updates: t.updates(spec.Objects)}
}

func (t *targets) mixOf(spec workload.Spec) Phase {
	return Phase{Work: "mix", Updates: t.updates(spec.Objects), Ratio: paperRatio, Queries: []Query{rangeQuery}}
}

// floorAndMemory loads two rounds, so that every object has moved. The load's
// row shows the stalls of table growth and retuning.
func (t *targets) floorAndMemory() error {
	spec := t.Sized(workload.Germany())
	f, err := newFloor(spec.Objects, t.Seed)
	if err != nil {
		return err
	}
	phase := t.update(spec)
	phase.Beside = f.overlapped()
	err = t.try(spec, cmp.Or(t.Rounds, 2), Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: []Phase{phase}, ShowLoad: true})
	if err = errors.Join(err, f.Close()); err != nil {
		return err
	}
	t.slower("update over the floor", phase.Work, 6, 2.5)
	t.memory("memory", 75, 64)
	return nil
}

// bytesPerObject measures an engine whose objects have moved for four rounds, and
// then one that was also asked for predictions meanwhile.
func (t *targets) bytesPerObject() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	phase := Phase{Work: "update", Updates: cmp.Or(t.Updates, max(4*spec.Objects/(t.Repetitions+1), 1))}
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: []Phase{phase}, Live: true}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	t.memory("memory", 75, 64)
	phase.Work, phase.Queries, phase.Ratio = "update and predict", []Query{predictQuery}, paperRatio
	trial.Phases = []Phase{phase}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	t.memory("memory with prediction", 110, 0)
	return nil
}

func (t *targets) mix() error {
	spec := t.Sized(workload.Germany())
	trial := Trial{Candidates: []Candidate{t.candidate("engine", t.Report.Machine.Threads)}, Phases: []Phase{t.mixOf(spec)}}
	// Several of TwinGrid's and TP-Grid's phases, so that a partial last one does not skew the time.
	trial.Phases[0].Updates = cmp.Or(t.Updates, max(spec.Objects/10, 1))
	for _, name := range orDefault(t.Indexes, "u-grid", "serial", "twingrid", "tp-grid", "pgrid", "serialpgrid") {
		if _, ok := t.kind(name); !ok {
			return fmt.Errorf("there is no index %q; the list command shows them", name)
		}
		for _, metres := range orDefault(t.Values, 0) {
			trial.Candidates = append(trial.Candidates, t.candidate(name, t.Report.Machine.Threads).withCells(metres))
		}
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	t.faster("mix", 1.5, 3)
	return nil
}

func (t *targets) tuning(spec workload.Spec) error {
	spec = t.Sized(spec)
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: []Phase{t.mixOf(spec)}}
	for _, metres := range orDefault(t.Values, cellSizes(spec.Name)...) {
		trial.Candidates = append(trial.Candidates, t.candidate("engine", 1).withCells(metres))
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	t.slower("own cell size over the best", "mix", 1.5, 1.1)
	return nil
}
