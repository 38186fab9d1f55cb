package bench

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const needsPeers = "the rows against tidwall/rtree need the peers module: go run -C cmd/mmbench/peers . targets"

// A comparison is a phase on the present, and what the engine is held to in it.
type comparison struct {
	row   string
	phase Phase
	goals []goal
	// engine is the candidate that is judged, if not the plain engine.
	engine *Candidate
}

// A goal is how many times as fast as a rival the engine has to be, and should be.
// With neither, the ratio is only shown.
type goal struct {
	rival      string
	limit, aim float64
}

// compare runs the wanted comparisons in one trial, with the rivals that they name.
func (t *targets) compare(spec workload.Spec, rounds int, comparisons ...comparison) error {
	comparisons = slices.DeleteFunc(comparisons, func(c comparison) bool { return !t.wants(c.row) })
	var trial Trial
	enter := func(c Candidate) {
		if !slices.ContainsFunc(trial.Candidates, func(o Candidate) bool { return o.Label() == c.Label() }) {
			trial.Candidates = append(trial.Candidates, c)
		}
	}
	for i := range comparisons {
		c := &comparisons[i]
		c.engine = cmp.Or(c.engine, new(t.candidate("engine", 1)))
		enter(*c.engine)
		for _, g := range c.goals {
			if _, ok := t.kind(g.rival); ok {
				enter(t.candidate(g.rival, 1))
			} else {
				t.Note("Not measured: %s", needsPeers)
			}
		}
		if !slices.ContainsFunc(trial.Phases, func(p Phase) bool { return p.Work == c.phase.Work }) {
			trial.Phases = append(trial.Phases, c.phase)
		}
	}
	if err := t.try(spec, cmp.Or(t.Rounds, rounds), trial); err != nil {
		return err
	}
	for _, c := range comparisons {
		t.judge(c)
	}
	return nil
}

// judge records a comparison's ratios, one for each rival that ran.
func (t *targets) judge(c comparison) {
	rows := map[string]report.Row{}
	for _, r := range t.rows {
		if r.Work == c.phase.Work {
			rows[r.Index] = r
		}
	}
	engine, name := rows[c.engine.Label()], t.name(strings.TrimSpace(c.phase.Work+" "+c.engine.Variant))
	for _, g := range c.goals {
		if rival, ok := rows[g.rival]; ok {
			t.Target(report.Target{
				Name: name + against(rival), Figure: report.Ratio(rival, engine), Unit: "x", Limit: g.limit, Aim: g.aim, Detail: versus(engine, rival),
			})
		}
	}
}

// queryGoals holds a query to a ratio over the R-tree, and enters the quickest published index.
func queryGoals(limit, aim float64) []goal {
	return []goal{{"rtree", limit, aim}, {rival: "u-grid"}}
}

func singlePhase(updates int) Phase { return Phase{Work: "single update", Updates: updates, Batch: 1} }

// present loads two rounds, so that every object has moved.
func (t *targets) present() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	byReports := &Candidate{Kind: mmgrid.ByReports(), Config: index.Config{Threads: 1}, Variant: "by Reports"}
	comparisons := []comparison{
		{row: "update", phase: t.update(spec), goals: []goal{{"rtree", 12, 25}, {"u-grid", 1.3, 2}, {rival: "u-grid-prefetch"}}},
		{row: "single", phase: singlePhase(t.updates(spec.Objects)), goals: []goal{{"rtree", 4, 8}, {"pgrid", 0.85, 0}, {"u-grid", 0, 1}}},
		{row: "range", phase: queryPhase(rangeQuery), goals: queryGoals(6, 12)},
		{row: "positions", phase: queryPhase(positionsQuery), goals: []goal{{"rtree", 3, 6}, {rival: "u-grid"}}},
		{row: "reports", phase: queryPhase(positionsQuery), goals: []goal{{"rtree", 0.4, 1}, {rival: "u-grid"}}, engine: byReports},
	}
	for _, k := range []int{10, 100, 2000} {
		comparisons = append(comparisons, comparison{row: "knn", phase: queryPhase(nearestQuery(k)), goals: queryGoals(3, 8)})
	}
	return t.compare(spec, 2, comparisons...)
}

// smallFleet fits in a cache, so that the fixed cost of a call is what counts.
func (t *targets) smallFleet() error {
	const rounds = 25 // a repetition; one would be too short to time
	spec := t.Sized(workload.Germany().With(10_000))
	return t.compare(spec, 2, comparison{
		row: "single-10k", phase: singlePhase(cmp.Or(t.Updates, rounds*spec.Objects)),
		goals: []goal{{rival: "rtree"}, {"pgrid", 0.5, 1}, {rival: "u-grid"}},
	})
}

func (t *targets) largeFleet() error {
	spec := t.Sized(workload.Germany())
	return t.compare(spec, 1,
		comparison{row: "update-10m", phase: t.update(spec), goals: []goal{{"rtree", 12, 25}, {rival: "u-grid"}, {rival: "u-grid-prefetch"}}},
		comparison{row: "single-10m", phase: singlePhase(t.updates(spec.Objects)), goals: []goal{{"rtree", 4, 8}, {rival: "u-grid"}}})
}

// skew takes a workload that is hard on a grid. Its row has the workload's name.
func (t *targets) skew(spec workload.Spec) error {
	spec = t.Sized(spec)
	var comparisons []comparison
	for _, p := range []Phase{t.update(spec), queryPhase(rangeQuery), queryPhase(nearestQuery(10))} {
		comparisons = append(comparisons, comparison{row: spec.Name, phase: p, goals: []goal{{"rtree", 1, 5}}})
	}
	if err := t.compare(spec, 1, comparisons...); err != nil {
		return err
	}
	t.memory("memory", 256, 0)
	return nil
}

// predict times predictions alone, and then charges them their upkeep: each comes
// with the updates of the papers' mix, which have to keep the index up.
func (t *targets) predict() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	upkeep := t.mixOf(spec)
	upkeep.Work, upkeep.Queries = "predict with upkeep", []Query{predictQuery}
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: []Phase{queryPhase(predictQuery), upkeep}}
	for _, metres := range orDefault(t.Values, 0) {
		trial.Candidates = append(trial.Candidates, t.candidate("bx-tree", 1).withCells(metres))
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 2), trial); err != nil {
		return err
	}
	t.faster("predict", 3, 10)
	engine, baseline := t.engineAndBaseline(upkeep.Work)
	t.overall(t.name(upkeep.Work)+against(baseline), engine, baseline, 3, 10)
	return nil
}
