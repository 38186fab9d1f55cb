package bench

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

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
	case index.Predict, index.PredictDuring:
		q.Ahead = cmp.Or(s.Ahead, q.Ahead)
	case index.At:
		q.MaxAge = cmp.Or(s.MaxAge, q.MaxAge)
	default: // a range has only its window
	}
	return q
}

// mixed returns the queries of a mix: the user's kinds, or else the preferred ones
// and any other kind of which the user has set a parameter.
func (s *Session) mixed(preferred ...Query) (queries []Query) {
	var kinds []index.Ability
	for _, q := range preferred {
		kinds = append(kinds, q.Kind)
	}
	for _, kind := range s.tunedQueries() {
		if !slices.Contains(kinds, kind) {
			kinds = append(kinds, kind)
		}
	}
	usual := append(slices.Clip(preferred), rangeQuery, positionsQuery, nearestQuery(paperK), pastQuery, atQuery, predictQuery, duringQuery)
	for _, kind := range orDefault(s.Queries, kinds...) {
		queries = append(queries, s.query(usual[slices.IndexFunc(usual, func(q Query) bool { return q.Kind == kind })]))
	}
	return queries
}

// tunedQueries returns the kinds of query whose own parameter the user has set.
func (s *Session) tunedQueries() (kinds []index.Ability) {
	for kind, set := range map[index.Ability]bool{index.Nearest: s.K != 0, index.Past: s.Past != 0, index.Predict: s.Ahead != 0, index.At: s.MaxAge != 0} {
		if set {
			kinds = append(kinds, kind)
		}
	}
	slices.Sort(kinds)
	return kinds
}

// asking returns the phase that times one kind of query, with the user's parameters.
// It runs alone or, if the user has set a ratio, among updates.
func (s *Session) asking(u setup, q Query) Phase {
	p := queryPhase(s.query(q))
	if s.Ratio > 0 {
		p.Updates, p.Ratio, p.QueriesOnly = u.mix.Updates, s.Ratio, true
	}
	return p
}

// updating returns the phase of updates alone or, if the user has set anything of
// queries, the mix.
func (s *Session) updating(u setup) Phase {
	if s.Ratio > 0 || s.Window > 0 || len(s.Queries) > 0 || len(s.tunedQueries()) > 0 {
		return u.mix
	}
	return Phase{Work: "update", Updates: u.mix.Updates}
}

// ratio returns the user's updates for each query, or else the experiment's.
func (s *Session) ratio(preferred int) int { return cmp.Or(s.Ratio, preferred) }

// A Tuning sets a parameter of one index, or of all that have it if Index is empty.
type Tuning struct {
	Index, Parameter string
	Value            float64
}

func (t Tuning) flag() string { return "set " + strings.TrimPrefix(t.Index+"."+t.Parameter, ".") }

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
				c, s.heeded[t.flag()] = c.with(t.Parameter, t.Value), true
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
