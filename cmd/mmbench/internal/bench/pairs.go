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
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/ego"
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
	name := fmt.Sprintf("engine (%s objects)", report.Count(float64(len(reports))))
	return pairTask(name, sweepPairs(reports, pairDistance), enginePairs(x, pairDistance))
}

// A pairFinder calls found for each pair.
type pairFinder func(found func(a, b geo.ID)) error

func enginePairs(x *mmgrid.Index, distance float64) pairFinder {
	return func(found func(a, b geo.ID)) error {
		for pair, err := range x.Engine.Now().Pairs(distance) {
			if err != nil {
				return err
			}
			found(pair.A, pair.B)
		}
		return nil
	}
}

// pairTask checks the pairs by the sum that [sweepPairs] gives.
func pairTask(name string, want geo.ID, find pairFinder) Task {
	var sum geo.ID
	return Task{
		Name: name,
		Run: func() (int, error) {
			sum = 0
			return 1, find(func(a, b geo.ID) { sum += a * b })
		},
		Verify: func() error {
			if sum != want {
				return fmt.Errorf("%w: the pairs are not those of a plane sweep", check.ErrWrong)
			}
			return nil
		},
	}
}

func runPairs(s *Session) error {
	var candidates []Candidate
	for _, name := range orDefault(s.Indexes, s.experiment.Defaults.Indexes...) {
		if name == mmgrid.Kind.Name || name == ego.Kind.Name {
			candidates = append(candidates, s.candidate(name, 1))
		}
	}
	if len(candidates) == 0 {
		return errors.New("no index can take part; choose engine or ego-join")
	}
	for _, distance := range s.Values {
		if _, err := s.distanceJoins(pastObjects, distance, candidates...); err != nil {
			return err
		}
	}
	return nil
}

// distanceJoins times the search for all pairs among the objects' newest positions, on one thread.
func (s *Session) distanceJoins(objects int, distance float64, candidates ...Candidate) (_ []report.Row, err error) {
	u, err := s.setupOf("city", objects)
	if err != nil {
		return nil, err
	}
	stream, err := u.stream()
	if err != nil {
		return nil, err
	}
	reports, seen := make([]geo.Report, stream.Load), map[geo.ID]bool{}
	stream.fill(reports, 0)
	slices.Reverse(reports)
	reports = slices.DeleteFunc(reports, func(r geo.Report) (isOlder bool) {
		isOlder, seen[r.ID] = seen[r.ID], true
		return isOlder
	})
	x, err := mmgrid.Open(index.Config{Threads: 1})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, x.Close()) }()
	if err := cmp.Or(x.Update(0, reports), x.Flush()); err != nil {
		return nil, err
	}
	want := sweepPairs(slices.Clone(reports), distance)
	var tasks []Task
	for _, c := range candidates {
		if c, err = s.tuned(c); err != nil {
			return nil, err
		}
		find := enginePairs(x, distance)
		if c.Kind.Name == ego.Kind.Name {
			find = func(found func(a, b geo.ID)) error { ego.Join(c.Config, reports, distance, found); return nil }
		}
		task := pairTask(c.Label(), want, find)
		task.Value = distance
		tasks = append(tasks, task)
	}
	return s.Compare(fmt.Sprintf("pairs within %v m, %s objects", distance, report.Count(float64(len(reports)))), tasks...)
}

// sweepPairs returns the sum of the products of the IDs of each pair. It sorts the reports.
func sweepPairs(reports []geo.Report, distance float64) (sum geo.ID) {
	along := 1.001 * distance / fixed.MetresPerDegree
	slices.SortFunc(reports, func(a, b geo.Report) int { return cmp.Compare(a.Point.Y, b.Point.Y) })
	for i, a := range reports {
		across := 2 * along / max(math.Cos((math.Abs(a.Point.Y)+along)*math.Pi/180), 0)
		for j := i + 1; j < len(reports) && reports[j].Point.Y-a.Point.Y <= along; j++ {
			b := &reports[j]
			if east := math.Abs(b.Point.X - a.Point.X); min(east, 360-east) <= across && fixed.Earth.Distance(a.Point, b.Point) <= distance {
				sum += a.ID * b.ID
			}
		}
	}
	return sum
}
