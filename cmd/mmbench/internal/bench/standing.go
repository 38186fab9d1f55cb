package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/standing"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A watch is a trial of standing queries: the stream's load, and then steps of some reports,
// after each of which all answers must be current. Its operation is a step.
type watch struct {
	stream  Stream
	queries []geo.Box
	step    int
}

func (s *Session) newWatch(stream Stream, queries int, area float64, step int) watch {
	s.heeded["window"], s.heeded["interval"] = true, true
	w := watch{stream: stream, step: max(min(cmp.Or(s.Updates, step), (stream.Length-stream.Load)/(s.Repetitions+1)), 1)}
	for i := range queries {
		w.queries = append(w.queries, workload.Window(stream.Place(i), s.query(Query{Kind: index.Range, Area: area}).Area))
	}
	return w
}

func runStanding(s *Session) error {
	u, err := s.setupOf("germany", pastObjects)
	if err != nil {
		return err
	}
	stream, err := u.stream()
	if err != nil {
		return err
	}
	for _, count := range s.Values {
		var candidates []Candidate
		for _, name := range orDefault(s.Indexes, s.experiment.Defaults.Indexes...) {
			c := s.candidate(name, 1)
			if c.Value = count; c.Kind.Answers&index.Range != 0 || name == standing.QIndex.Name {
				candidates = append(candidates, c)
			}
		}
		if len(candidates) == 0 {
			return errors.New("no index can take part; choose q-index, or any that answers ranges")
		}
		if _, err := s.monitor(s.newWatch(stream, whole(count), 1, stream.Objects/10), candidates...); err != nil {
			return err
		}
	}
	return nil
}

// monitor returns a row for each candidate. An index of objects is asked every query at each step.
func (s *Session) monitor(w watch, candidates ...Candidate) (_ []report.Row, err error) {
	steps, want := w.expected(s.Repetitions + 1)
	var tasks []Task
	for _, c := range candidates {
		m, failure := s.openMonitor(w, c)
		if failure != nil {
			return nil, failure
		}
		defer func() { err = errors.Join(err, m.Close()) }()
		var got standing.Answers
		if err := cmp.Or(s.step("loading %s", c.Label()), m.Step(steps[0], &got)); err != nil {
			return nil, err
		}
		done := 0
		task := Task{
			Name: c.Label(), Value: c.Value,
			Run: func() (int, error) { done++; return 1, m.Step(steps[done], &got) },
			Verify: func() error {
				if got != want[done] {
					return fmt.Errorf("%w: its %d members of queries are not the right %d", check.ErrWrong, got.Members, want[done].Members)
				}
				return nil
			},
		}
		task.Pages, _ = m.(index.PageCounter)
		tasks = append(tasks, task)
	}
	return s.Compare(fmt.Sprintf("a step of %s reports, %s objects", report.Count(float64(w.step)), report.Count(float64(w.stream.Objects))), tasks...)
}

func (w watch) config() index.Config {
	return index.Config{Threads: 1, Bounds: w.stream.Bounds, Objects: w.stream.Objects, Silence: w.stream.Silence}
}

func (s *Session) openMonitor(w watch, c Candidate) (standing.Monitor, error) {
	c, err := s.tuned(c)
	if err != nil {
		return nil, err
	}
	config := w.config()
	config.Parameters, config.CellSize = c.Config.Parameters, s.CellSize
	switch c.Kind.Name {
	case standing.QIndex.Name:
		return standing.NewQIndex(config, w.queries), nil
	case standing.VCI.Name:
		return standing.NewVCI(config, w.queries), nil
	case mmgrid.Kind.Name:
		fences := make([]engine.Fence, len(w.queries))
		for i, box := range w.queries {
			fences[i] = engine.Fence{Name: strconv.Itoa(i), Region: box}
		}
		return mmgrid.Monitor(config, fences)
	}
	x, err := c.Kind.Open(config)
	if err != nil {
		return nil, err
	}
	return standing.Repeating(x, w.queries), nil
}

// expected returns the load and some steps, and the right answers after each.
func (w watch) expected(count int) (steps [][]geo.Report, answers []standing.Answers) {
	type object struct {
		id  geo.ID
		pos fixed.Pos
	}
	newest := map[geo.ID]fixed.Pos{}
	for first, size := 0, w.stream.Load; len(steps) <= count; first, size = first+size, w.step {
		reports := make([]geo.Report, min(size, w.stream.Length-min(first, w.stream.Length)))
		w.stream.fill(reports, first)
		for _, r := range reports {
			newest[r.ID] = index.Pos(r.Point)
		}
		var objects []object
		for id, pos := range newest {
			objects = append(objects, object{id, pos})
		}
		slices.SortFunc(objects, func(a, b object) int { return cmp.Compare(a.pos.X(), b.pos.X()) })
		var right standing.Answers
		for query, box := range w.queries {
			rect := index.Rect(box)
			i, _ := slices.BinarySearchFunc(objects, rect.Min.X(), func(o object, x uint32) int { return cmp.Compare(o.pos.X(), x) })
			for ; i < len(objects) && objects[i].pos.X() <= rect.Max.X(); i++ {
				if rect.Contains(objects[i].pos) {
					right.Add(query, objects[i].id)
				}
			}
		}
		steps, answers = append(steps, reports), append(answers, right)
	}
	return steps, answers
}

// clusters returns the workload of the paper on both methods: five Gaussian clusters in a square
// of 1,000 miles, whose objects go a random way for 50 s, at top speeds of up to 250 mph, the low
// ones most common. All report once in the given time. Queries are spread twice as widely.
func (s *Session) clusters(every time.Duration) (Stream, error) {
	const mile, seconds = 1609, 50
	topSpeed := func(id geo.ID) float64 { return 250 * mile / 3600. * math.Pow(100, -float64(id>>20%1000)/1000) }
	var scattered func(i int, deviation float64) complex128
	paper := square{name: "clusters", objects: 100_000, side: 1000 * mile, every: every}
	paper.motion = func(random *rand.Rand, objects int, side float64) func(int) complex128 {
		var centres [5]complex128
		for i := range centres {
			centres[i] = anywhere(random, side)
		}
		scattered = func(i int, deviation float64) complex128 {
			return centres[i%len(centres)] + complex(deviation*side*random.NormFloat64(), deviation*side*random.NormFloat64())
		}
		at := make([]complex128, objects)
		for i := range at {
			at[i] = scattered(i, 0.05)
		}
		return func(object int) complex128 {
			at[object] += cmplx.Rect(seconds*topSpeed(geo.ID(scatter(object)))*random.Float64(), 2*math.Pi*random.Float64())
			return at[object]
		}
	}
	stream, err := paper.stream(s, 1)
	if scattered != nil { // The user has not chosen another workload.
		plain := stream.Report
		stream.Report = func(i int) geo.Report {
			r := plain(i)
			r.Velocity.Speed, r.Velocity.HasSpeed = topSpeed(r.ID), true
			return r
		}
		stream.Place = func(query int) geo.Point {
			at := scattered(query, 0.1) / fixed.MetresPerDegree
			return geo.Point{X: real(at), Y: min(max(imag(at), -89), 89)}
		}
	}
	return stream, err
}

// clusterQuery is the km² of that paper's queries, ten miles a side.
const clusterQuery = 259

func claimQIndex(s *Session) error {
	stream, err := s.clusters(500 * time.Second)
	if err != nil {
		return err
	}
	w, q := s.newWatch(stream, max(stream.Objects/100, 1), clusterQuery, stream.Objects/10), s.candidate("q-index", 1)
	rows, err := s.monitor(w, q.with("safe", 0).as("no safe region"), q.with("safe", 1).as("SafeDist"), q.with("safe", 2).as("SafeSphere"),
		q.with("safe", 3).as("SafeRect"), s.candidate("r-star-tree", 1), s.candidate("engine", 1))
	if err != nil {
		return err
	}
	plain, rect, tree, scan := rows[0].Pages(), rows[3].Pages(), rows[4].Pages(), float64(standing.ScanPages(w.config(), len(w.queries)))
	s.Claim(report.Claim{
		Stated:   "a step costs 110 pages, or about 20 with SafeRect; brute force costs 1,010, and updating an R*-tree of the objects 43,413",
		Measured: fmt.Sprintf("%.0f pages, or %.0f with SafeRect; brute force %.0f, and the R*-tree %.0f", plain, rect, scan, tree),
		Holds:    2*rect < plain && 5*plain < scan && 100*plain < tree,
	})
	return nil
}

func claimVCI(s *Session) error {
	stream, err := s.clusters(50 * time.Second)
	if err != nil {
		return err
	}
	w, v := s.newWatch(stream, max(stream.Objects/1000, 1), clusterQuery, stream.Objects), s.candidate("vci", 1).with("refresh", 1e9)
	rows, err := s.monitor(w, v.with("clustered", 1).as("clustered"), v.with("clustered", 0).as("unclustered"))
	if err != nil {
		return err
	}
	scan := float64(standing.ScanPages(w.config(), len(w.queries)))
	s.Claim(report.Claim{
		Stated: "with no refresh, 100 queries cost fewer pages than a scan for over 400 s if positions are clustered, and for about 150 s if not",
		Measured: fmt.Sprintf("over steps 2 to %d of 50 s, %.0f pages clustered and %.0f not; a scan takes %.0f",
			s.Repetitions+1, rows[0].Pages(), rows[1].Pages(), scan),
		Holds: rows[0].Pages() < scan && rows[0].Pages() < rows[1].Pages(),
	})
	return nil
}
