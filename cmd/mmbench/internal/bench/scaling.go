package bench

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

// A turn of updates has a round for every few threads, so that it stays long enough to time.
const threadsPerRound, leastRounds = 8, 2

// runScaling measures the engine, and any others that are asked for, from one thread
// to all of the machine's: updates in each setting, and then queries.
func runScaling(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	others, engine, err := s.besideEngine(0)
	if err != nil {
		return err
	}
	w, queries := &sweep{setup: u, session: s}, []Phase{}
	for _, q := range s.mixed(positionsQuery, nearestQuery(10), pastQuery) {
		queries = append(queries, s.asking(u, q))
	}
	if slices.ContainsFunc(others, func(k index.Kind) bool { return k.Answers&(index.Range|index.Positions) == index.Range }) && len(s.Queries) == 0 {
		queries = append(queries, s.asking(u, rangeQuery))
	}
	for _, n := range s.threadSweep() {
		var writers, readers []Candidate
		if engine {
			writers, readers = s.engines(n), []Candidate{s.engine(withHistory, n)}
		}
		for _, kind := range others {
			if c := s.configured(kind, n); c.Config.Threads == n {
				writers, readers = append(writers, c), append(readers, c)
			}
		}
		updates := cmp.Or(s.Updates, w.spec.Objects*max(n/threadsPerRound, leastRounds))
		w.rounds = cmp.Or(s.Rounds, 1)
		if err := w.try(float64(n), writers, singlePhase(updates), Phase{Work: "batch", Updates: updates}); err != nil {
			return err
		}
		w.rounds = cmp.Or(s.Rounds, minuteRounds)
		if err := w.try(float64(n), readers, queries...); err != nil {
			return err
		}
	}
	return nil
}

// engines returns the engine in each setting.
func (s *Session) engines(threads int) (all []Candidate) {
	for _, keeps := range []setting{presentOnly, withHistory, withStore} {
		c := s.engine(keeps, threads)
		c.Variant = string(keeps)
		all = append(all, c)
	}
	return all
}
