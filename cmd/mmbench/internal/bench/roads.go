package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/roads"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

var roadsExperiment = Experiment{
	Name: "roads", Summary: "prediction along straight roads, by their number", Varies: "roads", Run: runRoads,
	Defaults: Settings{Values: []float64{1, 16}, Indexes: []string{"engine", "trajectory-quadtree", "cross-points", "fp-index", "hough-x", "hough-y"}},
	Usual: map[string]string{
		"workload": "the papers' roads", "objects": "10000", "window": "100", "ahead": "10m", "interval": "500m", "ratio": "100", "queries": "predict",
	},
}

const (
	// hourTicks is a turn of updates. No default epoch is longer, so every turn pays for its rebuilds.
	hourTicks = 60
	// probesInTurn queries are timed together, of which one in checkEvery is checked.
	probesInTurn, checkEvery = 200, 10
	mostRoads                = 1000
)

// A roadWork is what a turn of a road trial does.
type roadWork struct {
	name  string
	ticks int
	// query, if it has a side, is asked after the ticks, which are then not timed.
	query roadQuery
	// ratio, unless 0, instead asks it after so many reports, and times everything.
	ratio int
}

func runRoads(s *Session) error {
	s.heeded["window"], s.heeded["ahead"], s.heeded["ratio"] = true, true, true
	const between = 25 // ticks, so that queries meet all parts of an epoch
	side, ahead := 1000*math.Sqrt(cmp.Or(s.Window, 100)), cmp.Or(s.Ahead, 10*time.Minute)
	instant := roadQuery{side: side, ahead: 2 * ahead, whole: true}
	for _, count := range s.Values {
		if count > mostRoads {
			return fmt.Errorf("%v roads are more than %d; use fewer", count, mostRoads)
		}
		t, err := s.newTraffic(10_000, whole(count))
		if err != nil {
			return err
		}
		candidates, err := s.methods(float64(len(t.roads)))
		if err != nil {
			return err
		}
		err = s.onRoads(t, ahead, candidates, func(r *roadTrial) error {
			_, err := r.run(
				roadWork{name: "update", ticks: hourTicks},
				roadWork{name: "the present", ticks: between, query: roadQuery{side: side, whole: true}},
				roadWork{name: "an instant ahead", ticks: between, query: instant},
				roadWork{name: "an interval ahead", ticks: between, query: roadQuery{side: side, ahead: ahead, span: ahead, whole: true}},
				roadWork{name: "mix", ticks: hourTicks, query: instant, ratio: s.ratio(100)},
			)
			return err
		})
		if err != nil || t.name != "roads" {
			return err
		}
	}
	return nil
}

// methods returns the candidates of an experiment that has methods of its own beside the engine.
func (s *Session) methods(value float64) (candidates []Candidate, _ error) {
	var names []string
	chosen := orDefault(s.Indexes, s.experiment.Defaults.Indexes...)
	for _, kind := range s.Kinds {
		if kind.Name != "engine" && kind.Experiment != s.experiment.Name {
			continue
		}
		if names = append(names, kind.Name); slices.Contains(chosen, kind.Name) || slices.Contains(chosen, AllIndexes) {
			c := s.configured(kind, 1)
			c.Value = value
			candidates = append(candidates, c)
		}
	}
	if len(candidates) == 0 {
		return nil, fmt.Errorf("no index can take part; choose from %s", listed(names, func(name string) string { return name }))
	}
	return candidates, nil
}

// A roadTrial takes some candidates through one traffic.
type roadTrial struct {
	*Session
	traffic *traffic
	players []*roadPlayer
}

// A roadPlayer is the engine or a network, and its answers that have yet to be checked.
type roadPlayer struct {
	Candidate
	traffic     *traffic
	engine      *engine.Engine
	network     *roads.Network
	presentOnly bool
	keptAnswers
}

// onRoads loads the candidates, whose queries usually look so far ahead, and calls use.
func (s *Session) onRoads(t *traffic, ahead time.Duration, candidates []Candidate, use func(*roadTrial) error) (err error) {
	defer s.labelFrom(len(s.Report.Rows), t.name, t.objects)
	r, load := &roadTrial{Session: s, traffic: t}, t.step()
	for _, c := range candidates {
		p := &roadPlayer{traffic: t}
		if p.Candidate, err = s.tuned(c); err != nil {
			return err
		}
		p.Config.Objects, p.Config.Ahead = t.objects, ahead
		i := slices.IndexFunc(roads.Methods(), func(m roads.Method) bool { return m.Kind.Name == c.Kind.Name })
		if i < 0 {
			if p.engine, err = engine.Open(engine.Options{Space: geo.Plane(t.bounds()), NoHistory: true, Workers: 1, CellSize: s.CellSize}); err != nil {
				return err
			}
			defer func() { err = errors.Join(err, p.engine.Close()) }()
		} else {
			m := roads.Methods()[i]
			if most := float64(m.Crowd) * math.Sqrt(float64(len(t.roads))); most > 0 && float64(t.objects) > most {
				s.Note("%s is left out above %s objects on %d road(s): its cost grows with their square.", c.Kind.Name, report.Count(most), len(t.roads))
				continue
			}
			p.network, p.presentOnly = m.New(p.Config, t.roads), m.PresentOnly
		}
		if err := s.step("loading %s", c.Label()); err != nil {
			return err
		}
		if _, err := p.play([]roadStep{load}); err != nil {
			return err
		}
		if r.players = append(r.players, p); p.network != nil {
			p.network.Rebuild()
		}
	}
	if len(r.players) == 0 {
		return errors.New("no index takes so many objects; use fewer")
	}
	return use(r)
}

// labelFrom names the workload of the report's rows from one on.
func (s *Session) labelFrom(first int, workload string, objects int) {
	for i := first; i < len(s.Report.Rows); i++ {
		s.Report.Rows[i].Workload, s.Report.Rows[i].Objects = workload, objects
	}
}

// keptAnswers holds answers until they are checked, outside the timed part.
type keptAnswers struct {
	found   []geo.ID // the last answer
	answers [][]geo.ID
	wants   []*check.Expectation
}

func (k *keptAnswers) keep(want *check.Expectation) {
	if want != nil {
		k.answers, k.wants = append(k.answers, slices.Clone(k.found)), append(k.wants, want)
	}
}

func (k *keptAnswers) verify() error {
	for i, want := range k.wants {
		if err := want.Verify(k.answers[i]); err != nil {
			return err
		}
	}
	k.answers, k.wants = nil, nil
	return nil
}

// play returns the number of reports and queries in the steps, and at least 1.
func (p *roadPlayer) play(steps []roadStep) (operations int, err error) {
	for _, step := range steps {
		if p.network != nil {
			p.network.Update(step.now, step.reports)
		} else if err := p.engine.UpdateBatch(step.plain); err != nil {
			return 0, err
		}
		for _, q := range step.probes {
			if p.network != nil {
				p.found = p.network.Search(p.found[:0], q.box, q.from, q.to)
			} else if p.found, err = p.engine.PredictDuring(p.traffic.time(q.from), p.traffic.time(q.to)).In(q.box).IDs(p.found[:0]); err != nil {
				return 0, err
			}
			p.keep(q.want)
		}
		operations += len(step.reports) + len(step.probes)
	}
	return max(operations, 1), nil
}

// A roadTurn is steps of which only the middle ones are timed.
type roadTurn struct{ before, timed, after []roadStep }

func (t *traffic) turn(w roadWork) roadTurn {
	var steps []roadStep
	reports, asked := 0, 0
	for range w.ticks {
		step := t.step()
		for reports += len(step.reports); w.ratio > 0 && asked < reports/w.ratio; asked++ {
			step.probes = append(step.probes, t.probe(w.query, asked%checkEvery == 0))
		}
		steps = append(steps, step)
	}
	last := roadStep{now: t.now}
	if w.ratio > 0 || w.query.side == 0 {
		last.probes = append(last.probes, t.probe(roadQuery{side: t.side / 4, whole: true}, true))
		return roadTurn{timed: steps, after: []roadStep{last}}
	}
	for i := range probesInTurn {
		last.probes = append(last.probes, t.probe(w.query, i%checkEvery == 0))
	}
	return roadTurn{before: steps, timed: []roadStep{last}}
}

// run returns the rows of each work. A method that knows only the present leaves the
// trial at the first work that asks about the future.
func (r *roadTrial) run(works ...roadWork) (all [][]report.Row, _ error) {
	for _, w := range works {
		if w.query.ahead+w.query.span > 0 {
			r.players = slices.DeleteFunc(r.players, func(p *roadPlayer) bool { return p.presentOnly })
		}
		turns := make([]roadTurn, r.Repetitions+1)
		for i := range turns {
			if err := r.step("generating %s", w.name); err != nil {
				return nil, err
			}
			turns[i] = r.traffic.turn(w)
		}
		var tasks []Task
		for _, p := range r.players {
			tasks = append(tasks, p.task(turns))
		}
		rows, err := r.Compare(w.name, tasks...)
		if err != nil {
			return nil, err
		}
		all = append(all, rows)
	}
	return all, nil
}

func (p *roadPlayer) task(turns []roadTurn) Task {
	task := Task{
		Name: p.Label(), Value: p.Value,
		Prepare: func() error { _, err := p.play(turns[0].before); return err },
		Run:     func() (int, error) { return p.play(turns[0].timed) },
		Verify: func() error {
			_, err := p.play(turns[0].after)
			turns = turns[1:]
			return cmp.Or(err, p.verify())
		},
	}
	if _, paged := p.Kind.Parameter("page"); paged {
		task.Pages = p.network
	}
	return task
}
