package bench

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	// horizonObjects keeps the R-trees' load short.
	horizonObjects = 100_000
	targetHorizon  = 10 // minutes
	withUpkeep     = " with upkeep"
)

var predictiveRivals = []string{"bx-tree", "st2b-tree", "hilbert-b-tree", "buddy-tree", "tpr-tree", "setpr-tree", "tp-qu-trade"}

// horizonPhases returns each kind of prediction among the updates that keep its index up,
// and then alone. Each query has a time of its own, up to some minutes ahead.
func (s *Session) horizonPhases(mix Phase, minutes float64) []Phase {
	var mixed, alone []Phase
	for _, q := range []Query{predictQuery, duringQuery} {
		if q.Ahead = inMinutes(minutes / 2); len(s.Queries) == 0 || slices.Contains(s.Queries, q.Kind) {
			p := queryPhase(s.query(q))
			mix.Work, mix.Queries = p.Work+withUpkeep, p.Queries
			mixed, alone = append(mixed, mix), append(alone, p)
		}
	}
	return append(mixed, alone...)
}

func runHorizons(s *Session) error {
	u, err := s.setupOf("germany", horizonObjects)
	if err != nil {
		return err
	}
	candidates, err := s.candidates(index.Predict, s.Threads, nil)
	if err != nil {
		return err
	}
	w := &sweep{setup: u, session: s}
	for _, minutes := range s.Values {
		phases := s.horizonPhases(u.mix, minutes)
		if len(phases) == 0 {
			return errors.New("this experiment asks predictions; use --queries predict or predict-during")
		}
		if err := w.try(minutes, candidates, phases...); err != nil {
			return err
		}
	}
	return nil
}

// horizons holds the engine against the best published method, whichever that is in each phase.
func (t *targets) horizons() error {
	spec := t.Sized(workload.Germany().With(horizonObjects))
	trial := Trial{Candidates: []Candidate{t.candidate("engine", 1)}, Phases: t.horizonPhases(t.mixOf(spec), targetHorizon)}
	named := slices.DeleteFunc(slices.Clone(predictiveRivals), func(name string) bool { return !slices.Contains(t.Indexes, name) })
	for _, name := range orDefault(named, predictiveRivals...) {
		trial.Candidates = append(trial.Candidates, t.candidate(name, 1))
	}
	if err := t.try(spec, cmp.Or(t.Rounds, 2), trial); err != nil {
		return err
	}
	for _, p := range trial.Phases {
		engine, best := t.engineAndBaseline(p.Work)
		limit := 3 * float64(min(p.Updates, 1)) // Without upkeep the ratio is only shown.
		t.overall(t.name(p.Work+" within 10 minutes")+against(best), engine, best, limit, 0)
	}
	return nil
}
