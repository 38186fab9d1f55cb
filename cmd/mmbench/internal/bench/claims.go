package bench

import (
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// Claims returns the experiments that each test the main claim of a paper.
func Claims() []Experiment {
	return slices.Concat(
		updateClaims,
		predictiveClaims,
		roadClaims,
		persistentClaims,
		joinClaims,
	)
}

// A cost is what an update and a query take in one index.
type cost struct{ update, query report.Row }

// mixed returns the pages of an operation, at so many updates for each query.
func (c cost) mixed(ratio float64) float64 {
	return (ratio*c.update.Pages() + c.query.Pages()) / (ratio + 1)
}

// costs runs candidates through updates and then a query, and returns their costs in the same order.
func (s *Session) costs(t Trial, q Query) ([]cost, error) {
	t.Phases = []Phase{{Work: "update", Updates: s.updates(t.Stream.Objects)}, queryPhase(s.query(q))}
	rows, err := s.Try(t)
	if err != nil {
		return nil, err
	}
	costs := make([]cost, len(t.Candidates))
	for i := range costs {
		costs[i] = cost{rows[i], rows[len(costs)+i]}
	}
	return costs, nil
}

// onDisk returns the named indexes with a page size and a buffer, in percent of the data.
func (s *Session) onDisk(page, buffer float64, names ...string) (candidates []Candidate) {
	for _, name := range names {
		candidates = append(candidates, s.candidate(name, 1).with("page", page).with("buffer", buffer))
	}
	return candidates
}

// allWith sets a parameter of those candidates that have it.
func allWith(candidates []Candidate, parameter string, value float64) {
	for i, c := range candidates {
		if _, has := c.Kind.Parameter(parameter); has {
			candidates[i] = c.with(parameter, value)
		}
	}
}

// as tells a candidate from others of its kind.
func (c Candidate) as(variant string) Candidate {
	c.Variant = variant
	return c
}

// window returns the range query of a square whose side is so many metres.
func window(side float64) Query { return Query{Kind: index.Range, Area: side * side / 1e6} }

// pagesOf writes the pages of an operation in two indexes, and their ratio.
func pagesOf(what string, ours, baseline report.Row) string {
	return fmt.Sprintf("%s %.3g pages, %s %.3g (%s)", what, ours.Pages(), baseline.Index, baseline.Pages(), times(ours.Pages(), baseline.Pages()))
}

// times writes a as a multiple of b.
func times(a, b float64) string {
	if b == 0 {
		return "no ratio"
	}
	return fmt.Sprintf("%.2fx", a/b)
}
