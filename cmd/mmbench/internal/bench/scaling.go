package bench

import (
	"cmp"
)

// A turn of updates has a round for every few threads, so that it stays long enough to time.
const threadsPerRound, leastRounds = 8, 2

// runScaling measures the engine alone, from one thread to all of the machine's:
// updates in each setting, and then queries.
func runScaling(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	for _, n := range s.threadCounts() {
		var writers []Candidate
		for _, keeps := range []setting{presentOnly, withHistory, withStore} {
			c := s.engine(keeps, n)
			c.Variant = string(keeps)
			writers = append(writers, c)
		}
		updates := cmp.Or(s.Updates, w.spec.Objects*max(n/threadsPerRound, leastRounds))
		w.rounds = cmp.Or(s.Rounds, 1)
		if err := w.try(float64(n), writers, singlePhase(updates), Phase{Work: "batch", Updates: updates}); err != nil {
			return err
		}
		w.rounds = cmp.Or(s.Rounds, minuteRounds)
		queries := []Phase{queryPhase(positionsQuery), queryPhase(nearestQuery(10)), queryPhase(pastQuery)}
		if err := w.try(float64(n), []Candidate{s.engine(withHistory, n)}, queries...); err != nil {
			return err
		}
	}
	return nil
}
