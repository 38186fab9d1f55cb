package bench

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// updateClaims are those of the indexes of present positions. Each runs on a
// smaller copy of its paper's workload, at the same density.
var updateClaims = []Experiment{
	{Name: "lbu", Summary: "local bottom-up updates against top-down ones, without a buffer", Run: claimLBU},
	{Name: "gbu", Summary: "generalized bottom-up updates against local and top-down ones", Run: claimGBU},
}

// unit is the metres that stand for the side of a paper's unit square.
const unit = 100_000.0

// unitSquare returns 100,000 objects as dense as so many in the unit square, that step at random.
func unitSquare(paperObjects, least, most float64) square {
	const objects = 100_000
	return square{name: "walk", objects: objects, side: unit * math.Sqrt(objects/paperObjects), motion: randomWalk(least*unit, most*unit)}
}

// costsOn is [Session.costs] on the stream of a square.
func (s *Session) costsOn(q square, candidates []Candidate, query Query) ([]cost, error) {
	stream, err := q.stream(s, 1)
	if err != nil {
		return nil, err
	}
	return s.costs(Trial{Stream: stream, Candidates: candidates}, query)
}

// bottomUp measures indexes as the bottom-up paper does, on Guttman's R-tree.
func (s *Session) bottomUp(buffer float64, names ...string) ([]cost, error) {
	candidates := s.onDisk(1024, buffer, names...)
	allWith(candidates, "heuristics", 0)
	allWith(candidates, "epsilon", 0.003*unit)
	allWith(candidates, "theta", 0.03*unit)
	return s.costsOn(unitSquare(1e6, 0, 0.03), candidates, window(0.015*unit))
}

func claimLBU(s *Session) error {
	c, err := s.bottomUp(0, "lbu", "r-star-tree")
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "without a buffer, LBU's updates need less I/O than top-down ones, and its queries a little more",
		Measured: pagesOf("an update", c[0].update, c[1].update) + "; " + pagesOf("a query", c[0].query, c[1].query),
		Holds:    c[0].update.Pages() < c[1].update.Pages(),
	})
	return nil
}

func claimGBU(s *Session) error {
	c, err := s.bottomUp(1, "gbu", "r-star-tree", "lbu")
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated: "GBU's updates need less I/O than top-down ones and LBU's, and its queries no more than top-down",
		Measured: fmt.Sprintf("%s, lbu %.3g; %s",
			pagesOf("an update", c[0].update, c[1].update), c[2].update.Pages(), pagesOf("a query", c[0].query, c[1].query)),
		Holds: c[0].update.Pages() < min(c[1].update.Pages(), c[2].update.Pages()) && c[0].query.Pages() <= 1.05*c[1].query.Pages(),
	})
	return nil
}
