package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/shapejoin"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// generatedLines keeps the joins of whole shapes to a second or so.
const generatedLines = 20_000

// A ShapeTable is lines and polygons under a name.
type ShapeTable struct {
	Name   string
	Shapes []shapejoin.Shape
}

// shapeTables returns the user's two tables, or else the generated pairs.
func (s *Session) shapeTables() ([][2]ShapeTable, error) {
	if n := len(s.Shapes); n > 0 {
		return [][2]ShapeTable{{s.Shapes[0], s.Shapes[n-1]}}, nil
	}
	u, err := s.setupOf("germany", generatedLines)
	if err != nil {
		return nil, err
	}
	stream, err := u.stream()
	if err != nil {
		return nil, err
	}
	random, n := rand.New(rand.NewPCG(s.Seed, 0)), stream.Objects
	from := func(first int) func(int) geo.Point { return func(i int) geo.Point { return stream.Place(first + i) } }
	lines := ShapeTable{"lines", shapejoin.Lines(random, n, from(0))}
	land := ShapeTable{"polygons", shapejoin.Polygons(random, n/10+1, from(n))}
	water := ShapeTable{"polygons", shapejoin.Polygons(random, n/10+1, from(2*n))}
	return [][2]ShapeTable{{lines, land}, {water, land}}, nil
}

// A shapeJoin is one method at work on two tables.
type shapeJoin struct {
	name    string
	prepare func() shapejoin.Plan
	plan    shapejoin.Plan
	pairs   []shapejoin.Pair
	times   []time.Duration // the least that each task took, which leaves out interruptions
}

func (s *Session) shapeJoins(a, b []shapejoin.Shape) (joins []*shapeJoin, err error) {
	for _, method := range []shapejoin.Method{shapejoin.Spinoja, shapejoin.STRLoop, shapejoin.CloneJoin} {
		c, err := s.tuned(Candidate{Kind: method.Kind})
		if err != nil {
			return nil, err
		}
		joins = append(joins, &shapeJoin{name: method.Name, prepare: func() shapejoin.Plan { return method.Prepare(c.Config, a, b) }})
	}
	return joins, nil
}

func (j *shapeJoin) run(threads int) {
	var times []time.Duration
	j.pairs, times = j.plan.Join(threads)
	for i := range min(len(times), len(j.times)) {
		times[i] = min(times[i], j.times[i])
	}
	j.times = times
}

// task times the join, and the preparation too if whole is set. The pairs must be those wanted.
func (j *shapeJoin) task(threads int, whole bool, want *[]shapejoin.Pair) Task {
	return Task{
		Name: j.name, Threads: threads,
		Run: func() (int, error) {
			if whole {
				j.plan = j.prepare()
			}
			j.run(threads)
			return 1, nil
		},
		Verify: func() error { return samePairs(j.pairs, *want) },
	}
}

func samePairs(got, want []shapejoin.Pair) error {
	if !slices.Equal(got, want) {
		return fmt.Errorf("%w: its %d pairs are not the %d of a loop over whole shapes", check.ErrWrong, len(got), len(want))
	}
	return nil
}

// spread returns the standard deviation of the tasks' times, and the longest.
func (j *shapeJoin) spread() (deviation, longest float64) {
	var sum, squares float64
	for _, t := range j.times {
		sum, squares, longest = sum+float64(t), squares+float64(t)*float64(t), max(longest, float64(t))
	}
	n := float64(max(len(j.times), 1))
	return math.Sqrt(max(squares/n-sum*sum/n/n, 0)), longest
}

// compareJoins times the joins with their preparation and without, and returns the rows of the latter.
// The other tasks run beside both.
func (s *Session) compareJoins(work string, joins []*shapeJoin, want *[]shapejoin.Pair, others ...Task) (rows []report.Row, err error) {
	threads := slices.Max(orDefault(s.Threads, s.Report.Machine.Threads))
	*want, _ = joins[1].prepare().Join(threads)
	for _, whole := range []bool{true, false} {
		var tasks []Task
		for _, j := range joins {
			tasks = append(tasks, j.task(threads, whole, want))
		}
		for _, other := range others {
			other.Threads = threads
			tasks = append(tasks, other)
		}
		if rows, err = s.Compare(work+map[bool]string{true: ", with declustering"}[whole], tasks...); err != nil {
			return nil, err
		}
	}
	for _, j := range joins {
		deviation, longest := j.spread()
		s.Note("%s, %s: %d pairs; the times of %d tasks have a standard deviation of %s, and the longest is %s.",
			work, j.name, len(j.pairs), len(j.times), report.Nanoseconds(deviation), report.Nanoseconds(longest))
	}
	return rows, nil
}

// runShapes joins tables of shapes, and with claims set judges SPINOJA's.
func runShapes(s *Session, claims bool) error {
	all, err := s.shapeTables()
	if err != nil {
		return err
	}
	for _, tables := range all {
		joins, err := s.shapeJoins(tables[0].Shapes, tables[1].Shapes)
		if err != nil {
			return err
		}
		work := fmt.Sprintf("%s %s with %s %s",
			report.Count(float64(len(tables[0].Shapes))), tables[0].Name, report.Count(float64(len(tables[1].Shapes))), tables[1].Name)
		rows, err := s.compareJoins(work, joins, new([]shapejoin.Pair))
		if err != nil {
			return err
		}
		if claims {
			ours, _ := joins[0].spread()
			theirs, _ := joins[2].spread()
			s.Claim(report.Claim{
				Stated: "the standard deviation of task times is a 28th of the clone join's, and the join is 1.4 to 90 times as fast as it or an STR-tree loop",
				Measured: fmt.Sprintf("%s: the clone join's deviation is %s, and its time %s; the loop's time is %s",
					work, times(theirs, ours), times(rows[2].Time.Median, rows[0].Time.Median), times(rows[1].Time.Median, rows[0].Time.Median)),
				Holds: 10*ours < theirs && 1.4*rows[0].Time.Median < min(rows[1].Time.Median, rows[2].Time.Median),
			})
		}
	}
	return nil
}

// runTracks finds which tracks pass through which zones. The engine does more: it gives
// the times of each visit, and indexes the zones anew for each query.
func runTracks(s *Session) (err error) {
	u, err := s.setupOf("texas", 0)
	if err != nil || u.trace != nil {
		return cmp.Or(err, errNeedsFleet)
	}
	fleet, err := workload.New(u.spec)
	if err != nil {
		return err
	}
	rounds := max(u.rounds, 2)
	x, err := s.loaded(fleet, rounds, s.Report.Machine.Threads)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, x.Close()) }()
	var lines, areas []shapejoin.Shape
	places := map[geo.ID]int{}
	for rows := range slices.Chunk(tracks(fleet, rounds), rounds) {
		path := make([]fixed.Pos, len(rows))
		for i := range rows {
			path[i] = rows[i].Pos
		}
		places[rows[0].ID], lines = len(lines), append(lines, shapejoin.Shape{Paths: [][]fixed.Pos{path}})
	}
	var zones []geo.Region
	for i := range min(manyZones, u.spec.Objects) {
		polygon := geo.Polygon{{Outline: fleet.Zone(i)}}
		zones, areas = append(zones, polygon), append(areas, PolygonShape(polygon))
	}
	joins, err := s.shapeJoins(lines, areas)
	if err != nil {
		return err
	}
	var got, want []shapejoin.Pair
	_, err = s.compareJoins(fmt.Sprintf("%s tracks with %s zones", report.Count(float64(len(lines))), report.Count(float64(len(zones)))), joins, &want, Task{
		Name: "engine",
		Run: func() (int, error) {
			got = got[:0]
			for v, err := range x.Engine.During(fleet.Time(0), fleet.Time(rounds*u.spec.Objects)).Interpolated(2*u.spec.Interval).Visits(zones, 0) {
				if err != nil {
					return 0, err
				}
				got = append(got, shapejoin.PairOf(places[v.ID], v.Zone))
			}
			slices.Sort(got)
			got = slices.Compact(got)
			return 1, nil
		},
		Verify: func() error { return samePairs(got, want) },
	})
	return err
}

// PolygonShape returns the shape of a polygon on Earth, whose rings must have a point each.
func PolygonShape(polygon geo.Polygon) shapejoin.Shape {
	shape := shapejoin.Shape{IsPolygon: true}
	for _, part := range polygon {
		for _, ring := range append([]geo.Ring{part.Outline}, part.Holes...) {
			path := LineShape(ring).Paths[0]
			if path[0] != path[len(path)-1] {
				path = append(path, path[0])
			}
			shape.Paths = append(shape.Paths, path)
		}
	}
	return shape
}

// LineShape returns the shape of a line on Earth.
func LineShape(points []geo.Point) shapejoin.Shape {
	path := make([]fixed.Pos, len(points))
	for i, p := range points {
		path[i] = index.Pos(p)
	}
	return shapejoin.Shape{Paths: [][]fixed.Pos{path}}
}
