package bench

import (
	"cmp"

	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	// The cells of PASTIS, in metres, that suit it best for each kind of work on texas.
	bestForUpdates, bestForQueries = 150_000, 500
	// ingestRounds is the length of a repetition with history. Its end makes the engine
	// seal, which an engine left alone does at about this many reports an object.
	ingestRounds = 10
	// minuteRounds is the load that fills the last minute.
	minuteRounds = 6
	// rareRatio is the reports for each query about the last minute.
	rareRatio = 100_000
)

// againstPASTIS returns the engine with history, and PASTIS as published with the
// user's cells or else the given ones, in metres.
func (t *targets) againstPASTIS(best float64) []Candidate {
	candidates := []Candidate{t.engine(withHistory, 1)}
	for _, metres := range orDefault(t.Values, best) {
		candidates = append(candidates, t.candidate("pastis-adaptive", 1).withCells(metres))
	}
	return candidates
}

// ingest asks the queries once a round: enough that both indexes have to keep up
// what they need, and too seldom for PASTIS to lose by its large cells.
func (t *targets) ingest(work string, queries ...Query) error {
	rounds := 1 + ingestRounds*(t.Repetitions+1)
	spec := t.Sized(workload.Texas())
	phase := Phase{Work: work, Updates: max((cmp.Or(t.Rounds, rounds)-1)*spec.Objects/(t.Repetitions+1), 1), Queries: queries, Ratio: spec.Objects}
	if err := t.try(spec, 1, Trial{Candidates: t.againstPASTIS(bestForUpdates), Phases: []Phase{phase}}); err != nil {
		return err
	}
	engine, baseline := t.engineAndBaseline(work)
	t.overall(t.name(work)+against(baseline), engine, baseline, 3, 8)
	return nil
}

// past asks about intervals of 6% of the whole workload, however much is loaded.
// With cells this small, the baseline takes gigabytes for each slot.
func (t *targets) past() error {
	const overOneSlot = 13
	spec, rounds, q := t.Sized(workload.Texas()), cmp.Or(t.Rounds, overOneSlot), pastQuery
	q.Share = min(q.Share*float64(spec.Rounds)/float64(rounds), 1)
	if err := t.try(spec, rounds, Trial{Candidates: t.againstPASTIS(bestForQueries), Phases: []Phase{queryPhase(q)}}); err != nil {
		return err
	}
	t.faster("past range", 20, 60)
	return nil
}

// lastMinutePhase is for a live trial. Five repetitions span the time from one seal
// to the next, so that the queries meet history in every state.
func (s *Session) lastMinutePhase(objects int) Phase {
	return Phase{
		Work: "last minute", Updates: cmp.Or(s.Updates, ingestRounds*objects/5),
		Queries: []Query{s.query(lastMinuteQuery)}, Ratio: rareRatio, QueriesOnly: true,
	}
}

func (t *targets) lastMinute() error {
	spec := t.Sized(workload.Texas())
	phase := t.lastMinutePhase(spec.Objects)
	trial := Trial{Candidates: t.againstPASTIS(bestForQueries), Phases: []Phase{phase}, Live: true}
	if err := t.try(spec, cmp.Or(t.Rounds, minuteRounds), trial); err != nil {
		return err
	}
	engine, baseline := t.engineAndBaseline(phase.Work)
	t.overall(t.name("last minute during ingest")+against(baseline), engine, baseline, 4, 15)
	return nil
}

func runRecent(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	trial := Trial{Candidates: w.candidates, Live: true}
	if trial.Stream, err = w.stream(); err != nil {
		return err
	}
	for _, ratio := range s.Values {
		p := s.lastMinutePhase(trial.Stream.Objects)
		p.Value, p.Ratio = ratio, whole(ratio)
		trial.Phases = append(trial.Phases, p)
	}
	_, err = s.Try(trial)
	return err
}
