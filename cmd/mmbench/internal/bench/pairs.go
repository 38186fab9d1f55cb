package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// pairDistance, in metres, gives an object in the city about one partner.
const pairDistance = 10

// loaded returns an engine that has taken in a fleet's first rounds.
func (s *Session) loaded(fleet *workload.Fleet, rounds, threads int) (*mmgrid.Index, error) {
	x, err := mmgrid.Open(index.Config{Threads: threads, History: rounds > 1})
	if err != nil {
		return nil, err
	}
	for batch := range fleet.Batches(0, rounds*fleet.Spec().Objects, s.Batch) {
		if err = cmp.Or(s.step("loading %s", fleet.Spec().Name), x.Update(0, batch)); err != nil {
			return nil, errors.Join(err, x.Close())
		}
	}
	if err := x.Flush(); err != nil {
		return nil, errors.Join(err, x.Close())
	}
	return x, nil
}

// pairs joins the city, and a tenth of its area with a tenth of its objects.
func (t *targets) pairs() (err error) {
	large := t.Sized(workload.City())
	small := large.Scaled(0.1)
	b := &small.Bounds
	b.Max = geo.Point{X: b.Min.X + (b.Max.X-b.Min.X)/math.Sqrt(10), Y: b.Min.Y + (b.Max.Y-b.Min.Y)/math.Sqrt(10)}
	var tasks []Task
	for _, spec := range []workload.Spec{large, small} {
		fleet, failure := workload.New(spec)
		if failure != nil {
			return failure
		}
		x, failure := t.loaded(fleet, 1, 1)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, x.Close()) }()
		tasks = append(tasks, join(x, fleet.Round(0)))
	}
	if t.rows, err = t.Compare("pairs", tasks...); err == nil {
		t.Target(report.Target{
			Name: "pairs, time for ten times the objects", Figure: report.Ratio(t.rows[0], t.rows[1]),
			Unit: "x", Limit: 15, AtMost: true, Detail: versus(t.rows[0], t.rows[1]),
		})
	}
	return err
}

// join is the search for all pairs among the reports, which x holds.
func join(x *mmgrid.Index, reports []geo.Report) Task {
	var found geo.ID // a sum that depends on every pair
	expected := sweepPairs(reports)
	return Task{
		Name: fmt.Sprintf("engine (%s objects)", report.Count(float64(len(reports)))),
		Run: func() (int, error) {
			found = 0
			for pair, err := range x.Engine.Now().Pairs(pairDistance) {
				if err != nil {
					return 0, err
				}
				found += pair.A * pair.B
			}
			return 1, nil
		},
		Verify: func() error {
			if found != expected {
				return fmt.Errorf("%w: the pairs are not those of a plane sweep", check.ErrWrong)
			}
			return nil
		},
	}
}

// sweepPairs returns the sum of the products of the IDs of each pair. The reports,
// which it sorts, are within 80 degrees of the equator.
func sweepPairs(reports []geo.Report) (sum geo.ID) {
	const along = 1.001 * pairDistance / fixed.MetresPerDegree
	slices.SortFunc(reports, func(a, b geo.Report) int { return cmp.Compare(a.Point.Y, b.Point.Y) })
	for i, a := range reports {
		for j := i + 1; j < len(reports) && reports[j].Point.Y-a.Point.Y <= along; j++ {
			if b := &reports[j]; math.Abs(b.Point.X-a.Point.X) <= 6*along && fixed.Earth.Distance(a.Point, b.Point) <= pairDistance {
				sum += a.ID * b.ID
			}
		}
	}
	return sum
}
