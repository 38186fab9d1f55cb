package bench

import (
	"fmt"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// joinClaims are those of the papers on standing queries and joins.
var joinClaims = []Experiment{
	{Name: "q-index", Summary: "indexing the queries costs far fewer pages than indexing the objects", Run: claimQIndex},
	{Name: "vci", Summary: "a stale index beats a scan for minutes", Run: claimVCI},
	{Name: "ego-join", Summary: "EGO* is faster than EGO", Run: claimEGO},
	{Name: "spinoja", Summary: "declustering by work evens out the tasks of a join", Run: func(s *Session) error { return runShapes(s, true) }},
}

func claimEGO(s *Session) error {
	const objects = 10_000 // Plain EGO is nearly quadratic at small distances.
	ego := s.candidate("ego-join", 1)
	claim := report.Claim{Stated: "EGO* is faster than EGO in every experiment", Measured: "EGO's time is", Holds: true}
	for i, distance := range []float64{10, 100, 1000} {
		rows, err := s.distanceJoins(objects, distance, ego.with("star", 1).as("EGO*"), ego.with("star", 0).as("EGO"))
		if err != nil {
			return err
		}
		ratio := report.Ratio(rows[1], rows[0]).Median
		claim.Measured += fmt.Sprintf("%s %.2fx at %v m", ","[:min(i, 1)], ratio, distance)
		claim.Holds = claim.Holds && ratio > 1
	}
	s.Claim(claim)
	return nil
}
