package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A suite measures the rows of the target table that can share a trial.
type suite struct {
	rows []string
	// peer names the third-party index that the suite needs, if any.
	peer string
	run  func(t *targets) error
}

var suites = []suite{
	{[]string{"update", "single", "range", "knn"}, "rtree", func(t *targets) error { return t.againstRTree(presentObjects, "") }},
	{[]string{"update-10m", "single-10m"}, "rtree", func(t *targets) error { return t.againstRTree(workload.Germany().Objects, "-10m") }},
	{[]string{"floor", "memory"}, "", (*targets).floorAndMemory},
	{[]string{"mix"}, "", (*targets).mix},
	{[]string{"ingest"}, "", (*targets).ingest},
	{[]string{"past"}, "", (*targets).past},
	{[]string{"predict"}, "", (*targets).predict},
	{[]string{"threads"}, "", (*targets).twoThreads},
	{[]string{"world"}, "rtree", func(t *targets) error { return t.skew(workload.World()) }},
	{[]string{"hotspot"}, "rtree", func(t *targets) error { return t.skew(workload.Hotspot()) }},
	{[]string{"tuning-germany"}, "", func(t *targets) error { return t.tuning(workload.Germany()) }},
	{[]string{"tuning-city"}, "", func(t *targets) error { return t.tuning(workload.City()) }},
	{[]string{"tuning-world"}, "", func(t *targets) error { return t.tuning(workload.World()) }},
	{[]string{"predict-scan"}, "", (*targets).predictAgainstScan},
	{[]string{"at"}, "", (*targets).atAgainstScan},
	{[]string{"pairs"}, "", (*targets).pairs},
	{[]string{"fences"}, "", (*targets).fences},
	{[]string{"visits"}, "", (*targets).visits},
	{[]string{"search"}, "", (*targets).search},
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
		for _, c := range suites {
			if !slices.ContainsFunc(c.rows, t.wants) {
				continue
			}
			if _, ok := s.kind(c.peer); c.peer != "" && !ok {
				const remedy = "the rows against tidwall/rtree need the peers module: go run -C cmd/mmbench/peers . targets"
				if len(rows) > 0 {
					return errors.New(remedy)
				}
				s.Note("Not measured: %s", remedy)
			} else if err := c.run(t); err != nil {
				return err
			}
		}
		return nil
	}}
}

type targets struct {
	*Session
	wanted []string
	rows   []report.Row // of the last trial
}

func (t *targets) wants(row string) bool { return slices.Contains(t.wanted, row) }

// candidate returns the named index with its defaults.
func (s *Session) candidate(name string, threads int) Candidate {
	kind, _ := s.kind(name)
	if !kind.Parallel {
		threads = 1
	}
	return Candidate{Kind: kind, Config: index.Config{Threads: threads}}
}

// withCells sets the cell size, or keeps the candidate's default if metres is 0.
func (c Candidate) withCells(metres float64) Candidate {
	if metres > 0 {
		c.Config.CellSize, c.Variant = metres, fmt.Sprintf("%v m cells", metres)
	}
	return c
}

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
	for _, r := range []*report.Row{&engine, &baseline} {
		r.Time.Median = 0
		for _, sample := range r.Samples {
			r.Time.Median += sample / float64(len(r.Samples))
		}
	}
	figure := report.Ratio(baseline, engine)
	figure.Median = baseline.Time.Median / engine.Time.Median
	t.Target(report.Target{Name: name, Figure: figure, Unit: "x", Limit: limit, Aim: aim, Detail: versus(engine, baseline)})
}

// slower records how many times as long as its best baseline the engine took.
func (t *targets) slower(name, work string, limit, aim float64) {
	engine, baseline := t.engineAndBaseline(work)
	t.Target(report.Target{Name: t.name(name), Figure: report.Ratio(engine, baseline), Unit: "x", Limit: limit, Aim: aim, AtMost: true, Detail: versus(engine, baseline)})
}

func (t *targets) memory(limit, aim float64) {
	engine, _ := t.engineAndBaseline(t.rows[0].Work)
	t.Target(report.Target{Name: t.name("memory"), Figure: report.SpreadOf(engine.BytesPerObject()), Unit: " B", Limit: limit, Aim: aim, AtMost: true})
}

func (t *targets) update(spec workload.Spec) Phase {
	return Phase{Work: "update", Updates: t.updates(spec.Objects)}
}

func (t *targets) mixOf(spec workload.Spec) Phase {
	return Phase{Work: "mix", Updates: t.updates(spec.Objects), Ratio: paperRatio, Queries: []Query{rangeQuery}}
}

func (t *targets) againstRTree(objects int, suffix string) error {
	spec := t.Sized(workload.Germany().With(objects))
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1), t.candidate("rtree", 1)}}
	var goals [][2]float64
	add := func(row string, p Phase, limit, aim float64) {
		if slices.Contains(t.wanted, row+suffix) {
			trial.Phases, goals = append(trial.Phases, p), append(goals, [2]float64{limit, aim})
		}
	}
	add("update", t.update(spec), 12, 25)
	add("single", Phase{Work: "single update", Updates: t.updates(spec.Objects), Batch: 1}, 4, 8)
	add("range", queryPhase(rangeQuery), 6, 12)
	for _, k := range []int{10, 100, 2000} {
		add("knn", queryPhase(nearestQuery(k)), 3, 8)
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	for i, p := range trial.Phases {
		t.faster(p.Work, goals[i][0], goals[i][1])
	}
	return nil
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
	t.memory(128, 64)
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

// againstPASTIS returns the engine with history, and PASTIS as published with the
// user's cells or else the given ones, in metres.
func (t *targets) againstPASTIS(best float64) []Candidate {
	candidates := []Candidate{t.candidate("engine", 1)}
	candidates[0].Config.History = true
	for _, metres := range orDefault(t.Values, best) {
		candidates = append(candidates, t.candidate("pastis-adaptive", 1).withCells(metres))
	}
	return candidates
}

// ingestRounds is the length of a repetition with history. Its end makes the engine
// seal, which an engine left alone does at about this many reports an object.
const ingestRounds = 10

func (t *targets) ingest() error {
	const bestForUpdates = 150_000
	rounds := 1 + ingestRounds*(t.Repetitions+1)
	spec := t.Sized(workload.Texas())
	phase := Phase{Work: "ingest", Updates: max((cmp.Or(t.Rounds, rounds)-1)*spec.Objects/(t.Repetitions+1), 1)}
	if err := t.try(spec, 1, Trial{Candidates: t.againstPASTIS(bestForUpdates), Phases: []Phase{phase}}); err != nil {
		return err
	}
	engine, baseline := t.engineAndBaseline(phase.Work)
	t.overall(t.name(phase.Work)+against(baseline), engine, baseline, 4, 8)
	return nil
}

// past asks about intervals of 6% of the whole workload, however much is loaded.
// With cells this small, the baseline takes gigabytes for each slot.
func (t *targets) past() error {
	const bestForQueries, overOneSlot = 500, 13
	spec, rounds, q := t.Sized(workload.Texas()), cmp.Or(t.Rounds, overOneSlot), pastQuery
	q.Share = min(q.Share*float64(spec.Rounds)/float64(rounds), 1)
	if err := t.try(spec, rounds, Trial{Candidates: t.againstPASTIS(bestForQueries), Phases: []Phase{queryPhase(q)}}); err != nil {
		return err
	}
	t.faster("past range", 20, 60)
	return nil
}

func (t *targets) predict() error {
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: []Phase{queryPhase(predictQuery)}}
	for _, metres := range orDefault(t.Values, 0) {
		trial.Candidates = append(trial.Candidates, t.candidate("bx-tree", 1).withCells(metres))
	}
	if err := t.try(t.Sized(workload.Germany().With(presentObjects)), cmp.Or(t.Rounds, 2), trial); err != nil {
		return err
	}
	t.faster("predict", 3, 10)
	return nil
}

// twoThreads also shows, in the rows of its load, the stalls of an engine that
// grows, retunes and seals at once.
func (t *targets) twoThreads() error {
	spec := t.Sized(workload.Germany())
	two, one := t.candidate("engine", 2), t.candidate("engine", 1)
	two.Config.History, one.Config.History, one.Variant = true, true, "one thread"
	phase := Phase{Work: "ingest on two threads", Updates: cmp.Or(t.Updates, max(spec.Objects/4, 1))}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), Trial{Candidates: []Candidate{two, one}, Phases: []Phase{phase}, ShowLoad: true}); err != nil {
		return err
	}
	engine, baseline := t.engineAndBaseline(phase.Work)
	t.overall(t.name(phase.Work)+", against one", engine, baseline, 1.6, 1.9)
	return nil
}

func (t *targets) skew(spec workload.Spec) error {
	spec = t.Sized(spec)
	trial := Trial{
		Candidates: []Candidate{t.candidate("engine", 1), t.candidate("rtree", 1)},
		Phases:     []Phase{t.update(spec), queryPhase(rangeQuery), queryPhase(nearestQuery(10))},
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), trial); err != nil {
		return err
	}
	for _, p := range trial.Phases {
		t.faster(p.Work, 1, 5)
	}
	t.memory(256, 0)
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
