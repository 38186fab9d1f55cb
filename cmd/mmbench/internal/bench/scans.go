package bench

import (
	"cmp"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

func (t *targets) againstScan(stream Stream, q Query, limit float64) (err error) {
	p := queryPhase(q)
	t.rows, err = t.Try(Trial{Stream: stream, Candidates: []Candidate{t.candidate("engine", 1), t.candidate("scan", 1)}, Phases: []Phase{p}})
	if err == nil {
		t.faster(p.Work, limit, 0)
	}
	return err
}

func (t *targets) predictAgainstScan() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	stream, err := Generated(spec, cmp.Or(t.Rounds, 2))
	if err != nil {
		return err
	}
	if err := t.againstScan(stream, predictQuery, 30); err != nil {
		return err
	}
	return t.againstScan(withStragglers(stream, workload.Must(spec)), predictQuery, 30)
}

// withStragglers adds outliers that can force an index to widen every predictive
// query: 1% more objects, silent for an hour, and a last report at 900 m/s.
func withStragglers(s Stream, fleet *workload.Fleet) Stream {
	silent, objects, report := s.Objects/100, s.Objects, s.Report
	s.Name, s.Objects, s.Load, s.Silence = s.Name+" with stragglers", objects+silent, s.Load+silent, 2*time.Hour
	s.Report = func(i int) geo.Report {
		if i < silent {
			return fleet.At(objects+i, fleet.Time(0).Add(-time.Hour))
		}
		r := report(i - silent)
		if i == s.Load-1 {
			r.Velocity.Speed = 900
		}
		return r
	}
	return s
}

func (t *targets) atAgainstScan() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	stream, err := Generated(spec, cmp.Or(t.Rounds, spec.Rounds))
	if err != nil {
		return err
	}
	return t.againstScan(stream, atQuery, 100)
}
