package bench

import (
	"cmp"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// runStalls measures the tail latency of updates. An engine grows from nothing,
// runs steadily, and then finds all of its objects in one city, for which it needs
// other cells. It does so with history and without, while queries go on.
func runStalls(s *Session) error {
	w, err := s.sweep("germany", nil)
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

	crowded := w.spec
	city := workload.City()
	crowded.Bounds, crowded.Block, crowded.Towns, crowded.Parked = city.Bounds, city.Block, nil, 0
	after, err := workload.New(crowded)
	if err != nil {
		return err
	}
	// The move comes after the second phase's warm-up, so that all of it counts.
	before, move := stream.Report, stream.Load+(s.Repetitions+2)*steady.Updates
	stream.Report = func(i int) geo.Report {
		if i < move {
			return before(i)
		}
		return after.Report(i)
	}
	trial := Trial{Stream: stream, Phases: []Phase{steady, moved}, ShowLoad: true}
	for _, threads := range orDefault(s.Threads, s.Report.Machine.Threads) {
		noHistory, withHistory := s.candidate("engine", threads), s.candidate("engine", threads)
		noHistory.Variant, withHistory.Config.History = "no history", true
		trial.Candidates = append(trial.Candidates, withHistory, noHistory)
	}
	_, err = s.Try(trial)
	return err
}
