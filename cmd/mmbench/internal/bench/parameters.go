package bench

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

// query returns q with the parameters that the user has set.
func (s *Session) query(q Query) Query {
	q.Area = cmp.Or(s.Window, q.Area)
	switch q.Kind {
	case index.Nearest:
		q.K = cmp.Or(s.K, q.K)
	case index.Past:
		q.Share = cmp.Or(s.Past/100, q.Share)
	case index.Predict:
		q.Ahead = cmp.Or(s.Ahead, q.Ahead)
	case index.At:
		q.MaxAge = cmp.Or(s.MaxAge, q.MaxAge)
	default: // a range has only its window
	}
	return q
}

// ratio returns the user's updates for each query, or else the experiment's.
func (s *Session) ratio(preferred int) int { return cmp.Or(s.Ratio, preferred) }

// A Tuning sets a parameter of one index, or of all that have it if Index is empty.
type Tuning struct {
	Index, Parameter string
	Value            float64
}

// with sets one of the index's own parameters, unless the user does.
func (c Candidate) with(parameter string, value float64) Candidate {
	settings := map[string]float64{}
	maps.Copy(settings, c.Config.Parameters) // other candidates may share the map
	settings[parameter] = value
	c.Config.Parameters = settings
	return c
}

// varying makes the candidate a point of a sweep over one of the index's own parameters.
func (c Candidate) varying(parameter string, value float64) Candidate {
	c.varied, c.Value = parameter, value
	return c.with(parameter, value)
}

// tuned applies the user's tuning to a candidate, and checks its parameters. A
// tuning that names the index wins over one that does not.
func (s *Session) tuned(c Candidate) (Candidate, error) {
	for _, scope := range []string{"", c.Kind.Name} {
		for _, t := range s.Tuning {
			if _, has := c.Kind.Parameter(t.Parameter); has && t.Index == scope && t.Parameter != c.varied {
				c = c.with(t.Parameter, t.Value)
			}
		}
	}
	for name, value := range c.Config.Parameters {
		p, has := c.Kind.Parameter(name)
		if !has {
			return c, fmt.Errorf("%s has no parameter %q", c.Kind.Name, name)
		}
		if err := p.Check(value); err != nil {
			return c, fmt.Errorf("%s: %w", c.Kind.Name, err)
		}
	}
	return c, nil
}

// Sweep returns the experiment that varies a parameter of the indexes' own.
func Sweep(parameter string) Experiment {
	return Experiment{Name: "sweep", Summary: "updates, queries and the mix, by a parameter of an index's own", Varies: parameter, Run: func(s *Session) error {
		w, err := s.sweep("germany", func(k index.Kind) bool { _, has := k.Parameter(parameter); return has })
		if err != nil {
			return err
		}
		var candidates []Candidate
		for _, c := range w.candidates {
			p, _ := c.Kind.Parameter(parameter)
			for _, value := range orDefault(s.Values, around(p)...) {
				candidates = append(candidates, c.varying(parameter, value))
			}
		}
		return w.try(0, candidates, w.apart()...)
	}}
}

// around returns those of a quarter to four times the default that a parameter can take.
func around(p index.Parameter) (values []float64) {
	for _, factor := range []float64{0.25, 0.5, 1, 2, 4} {
		values = append(values, factor*cmp.Or(p.Default, p.Max/4))
		if p.Whole {
			values[len(values)-1] = math.Round(values[len(values)-1])
		}
	}
	return slices.DeleteFunc(slices.Compact(values), func(v float64) bool { return p.Check(v) != nil })
}
