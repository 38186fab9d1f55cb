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
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/nested"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	// stepGap is far longer than a fleet's steps, as a user's would be.
	stepGap = 5 * time.Minute
	// windowsPerTurn is how many windows a turn asks about, and checkedWindows how many of
	// those are compared with a loop over every step.
	windowsPerTurn, checkedWindows = 2000, 2
	// meetingDistance is in metres.
	meetingDistance, meetingRounds = 50, 10
)

// A past is an engine with a fleet's history, and the same rows in order of object and time.
type past struct {
	engine   *engine.Engine
	fleet    *workload.Fleet
	rows     []fixed.Row
	from, to geo.Time
}

// betweenReports measures the rows about interpolated windows and a gate.
func (t *targets) betweenReports() error {
	return t.withPast(func(p *past) (err error) {
		if t.wants("interpolated") {
			// As in the row "past", an interval is a share of the whole workload, however much is loaded.
			spec, during := p.fleet.Spec(), t.query(pastQuery)
			during.Share = min(during.Share*float64(spec.Rounds*spec.Objects)/float64(len(p.rows)), 1)
			err = errors.Join(t.windows(p, "At", t.query(atQuery)), t.windows(p, "During", during))
		}
		if err == nil && t.wants("gate") {
			err = t.gate(p)
		}
		return err
	})
}

// withPast calls measure with the history of texas.
func (t *targets) withPast(measure func(*past) error) error {
	fleet, err := workload.New(t.Sized(workload.Texas().With(pastObjects)))
	if err != nil {
		return err
	}
	rounds := max(cmp.Or(t.Rounds, fleet.Spec().Rounds), 2)
	x, err := t.loaded(fleet, rounds, t.Report.Machine.Threads)
	if err != nil {
		return err
	}
	err = measure(&past{x.Engine, fleet, tracks(fleet, rounds), fleet.Time(0), fleet.Time(rounds*fleet.Spec().Objects - 1)})
	return errors.Join(err, x.Close())
}

// windows asks the same windows with and without steps. Each turn has new ones.
func (t *targets) windows(p *past, name string, q Query) (err error) {
	var ids []geo.ID
	stream := &Stream{Place: p.fleet.Point}
	ask := func(w *probe, interpolated bool) (err error) {
		view := p.engine.During(w.from, w.to)
		if name == "At" {
			view = p.engine.At(w.to).MaxAge(q.MaxAge)
		}
		if interpolated {
			view = view.Interpolated(stepGap)
		}
		ids, err = view.In(w.box).IDs(ids[:0])
		return err
	}
	task := func(label string, interpolated bool, next int) (Task, []probe) {
		probes := make([]probe, min(windowsPerTurn, p.fleet.Spec().Objects))
		return Task{
			Name: label,
			Prepare: func() error {
				for i := range probes {
					probes[i], next = q.probe(stream, next, p.from, p.to), next+1
				}
				return nil
			},
			Run: func() (n int, err error) {
				for ; n < len(probes) && err == nil; n++ {
					err = ask(&probes[n], interpolated)
				}
				return n, err
			},
		}, probes
	}
	plain, _ := task("engine (reports only)", false, 0)
	stepped, probes := task("engine", true, 0)
	stepped.Verify = func() error {
		for i := range min(checkedWindows, len(probes)) {
			w := &probes[i]
			if err := ask(w, true); err != nil {
				return err
			}
			want := nested.Passing(p.rows, w.box, w.from, w.to)
			if name == "At" {
				want = nested.Placed(p.rows, w.box, w.from, w.to)
			}
			if slices.Sort(ids); !slices.Equal(ids, want) {
				return fmt.Errorf("%w: %v has %d objects, and a loop over every step finds %d", check.ErrWrong, w, len(ids), len(want))
			}
		}
		return nil
	}
	work := fmt.Sprintf("interpolated %s, %s reports", name, report.Count(float64(len(p.rows))))
	if t.rows, err = t.Compare(work, stepped, plain); err == nil {
		t.Target(report.Target{
			Name: work + ", over the same without", Figure: report.Ratio(t.rows[0], t.rows[1]),
			Unit: "x", Limit: 3, Aim: 1.5, AtMost: true, Detail: versus(t.rows[0], t.rows[1]),
		})
	}
	return err
}

// gate counts who crosses the largest town's middle, from its west edge to its east edge.
func (t *targets) gate(p *past) (err error) {
	town := p.fleet.Spec().Towns[0]
	square := workload.Square(town.Center, town.Side)
	line := engine.Gate{workload.Round(geo.Point{X: square.Min.X, Y: town.Center.Y}), workload.Round(geo.Point{X: square.Max.X, Y: town.Center.Y})}
	var got, want digest
	loop := Task{Name: "loop over every step", Run: func() (int, error) {
		want = digest{}
		nested.Crossings(p.rows, line[0], line[1], func(id geo.ID, t geo.Time, toRight bool) { want.addCrossing(id, t, toRight) })
		return 1, nil
	}}
	indexed := Task{
		Name: "engine",
		Run: func() (int, error) {
			got = digest{}
			for c, err := range p.engine.During(p.from, p.to).Crossings([]engine.Gate{line}) {
				if err != nil {
					return 0, err
				}
				got.addCrossing(c.ID, c.Time, c.Side == engine.Right)
			}
			return 1, nil
		},
		Verify: func() error {
			if got != want {
				return fmt.Errorf("%w: its %d crossings are not the loop's %d", check.ErrWrong, got.visits, want.visits)
			}
			return nil
		},
	}
	work := fmt.Sprintf("a gate across %s, %s reports", town.Name, report.Count(float64(len(p.rows))))
	all := indexed
	all.Threads = t.Report.Machine.Threads
	if t.rows, err = t.Compare(work, loop, indexed, all); err != nil {
		return err
	}
	for _, engine := range t.rows[1:] {
		t.Target(report.Target{
			Name: fmt.Sprintf("%s, threads %d against 1", work, engine.Threads), Figure: report.Ratio(t.rows[0], engine),
			Unit: "x", Limit: 50, Aim: 200, Detail: fmt.Sprintf("%s; %d crossings", versus(engine, t.rows[0]), got.visits),
		})
	}
	return nil
}

func (d *digest) addCrossing(id geo.ID, t geo.Time, toRight bool) {
	v := nested.Visit{ID: id, Last: t}
	if toRight {
		v.Zone = 1
	}
	d.add(v)
}

// meetings joins a fleet, and a tenth of its objects in a tenth of its area and of each town's.
func (t *targets) meetings() (err error) {
	large := t.Sized(workload.Texas().With(2 * pastObjects))
	var tasks []Task
	for _, spec := range []workload.Spec{large, shrunk(large, 0.1)} {
		fleet, failure := workload.New(spec)
		if failure != nil {
			return failure
		}
		rounds := max(cmp.Or(t.Rounds, meetingRounds), 2)
		x, failure := t.loaded(fleet, rounds, 1)
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, x.Close()) }()
		tasks = append(tasks, meet(x.Engine, fleet, rounds))
	}
	if t.rows, err = t.Compare("meetings", tasks...); err == nil {
		t.Target(report.Target{
			Name: "meetings, time for ten times the objects", Figure: report.Ratio(t.rows[0], t.rows[1]),
			Unit: "x", Limit: 13, AtMost: true, Detail: versus(t.rows[0], t.rows[1]),
		})
	}
	return err
}

// shrunk returns a share of a fleet at the same density, about the middle of its bounds.
func shrunk(spec workload.Spec, share float64) workload.Spec {
	b, scale := spec.Bounds, math.Sqrt(share)
	move := func(p geo.Point) geo.Point {
		return geo.Point{X: p.X*scale + (b.Min.X+b.Max.X)/2*(1-scale), Y: p.Y*scale + (b.Min.Y+b.Max.Y)/2*(1-scale)}
	}
	spec.Bounds, spec.Towns = geo.Box{Min: move(b.Min), Max: move(b.Max)}, slices.Clone(spec.Towns)
	for i := range spec.Towns {
		town := &spec.Towns[i]
		town.Center, town.Side = move(town.Center), town.Side*scale
	}
	return spec.Scaled(share)
}

// meet is the search for all meetings of a fleet, which e holds. They must include the pairs
// that a plane sweep finds at one instant, and each must be where the two then were.
func meet(e *engine.Engine, fleet *workload.Fleet, rounds int) Task {
	objects := fleet.Spec().Objects
	rows, middle := tracks(fleet, rounds), fleet.Time(objects*rounds/2)
	var found []engine.Meeting
	return Task{
		Name: fmt.Sprintf("engine (%s objects)", report.Count(float64(objects))),
		Run: func() (int, error) {
			found = found[:0]
			for m, err := range e.During(geo.MinTime, geo.MaxTime).Interpolated(stepGap).Meetings(meetingDistance) {
				if err != nil {
					return 0, err
				}
				found = append(found, m)
			}
			return 1, nil
		},
		Verify: func() error {
			if err := nested.CheckMeetings(rows, rounds, middle, meetingDistance, found); err != nil {
				return fmt.Errorf("%w: %w", check.ErrWrong, err)
			}
			return nil
		},
	}
}
