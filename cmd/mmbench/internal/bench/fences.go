package bench

import (
	"cmp"
	"strconv"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// manyFences is the number of standing queries in the papers on them.
const manyFences = 25_000

// fenced returns an engine with so many fences of 1 km², where queries are asked.
func fenced(stream Stream, count int, config index.Config) Candidate {
	fences := make([]engine.Fence, count)
	for i := range fences {
		fences[i] = engine.Fence{Name: strconv.Itoa(i), Region: workload.Window(stream.Place(i), 1)}
	}
	return Candidate{Kind: mmgrid.Fenced(fences), Config: config}
}

func runFences(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	stream, err := u.stream()
	if err != nil {
		return err
	}
	trial := Trial{Stream: stream, Phases: []Phase{s.updating(u)}}
	for _, count := range s.Values {
		for _, threads := range s.Threads {
			c := fenced(stream, whole(count), index.Config{Threads: threads, CellSize: s.CellSize})
			c.Value = count
			trial.Candidates = append(trial.Candidates, c)
		}
	}
	_, err = s.Try(trial)
	return err
}

// fences compares an engine that has never heard of fences with one that has a
// subscriber and no fence, and with one that has many.
func (t *targets) fences() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	stream, err := Generated(spec, cmp.Or(t.Rounds, 1))
	if err != nil {
		return err
	}
	count := min(manyFences, spec.Objects)
	for _, work := range []string{"ingest", "update"} {
		plain := t.candidate("engine", 1)
		plain.Config.History = work == "ingest"
		many, none := fenced(stream, count, plain.Config), fenced(stream, 0, plain.Config)
		many.Variant, none.Variant = report.Count(float64(count))+" fences", "no fence"
		phase := Phase{Work: work, Updates: cmp.Or(t.Updates, spec.Objects)}
		if plain.Config.History {
			phase.Updates = cmp.Or(t.Updates, ingestRounds*spec.Objects)
		}
		if t.rows, err = t.Try(Trial{Stream: stream, Candidates: []Candidate{plain, many, none}, Phases: []Phase{phase}}); err != nil {
			return err
		}
		t.overall(t.name(work+" rate kept with "+many.Variant), t.rows[1], t.rows[0], 0.5, 0)
		t.overall(t.name(work+" rate kept with "+none.Variant), t.rows[2], t.rows[0], 0.9, 0)
	}
	return nil
}
