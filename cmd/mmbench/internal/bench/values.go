package bench

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	valuedObjects, wantedNeighbors = 1_000_000, 5
	// An object has one of so many depots and one of so many routes: 2% and 0.01% of a fleet.
	depots, routes = 50, 10_000
)

// columns are a fleet's attributes as a program without an index would keep them, with codes
// in place of texts.
type columns struct {
	ids          []geo.ID
	points       []geo.Point
	status, kind []uint8 // half have each, and none has both 0
	depot        []uint8
	route        []uint16
	battery      []float64
	speed        []float32
	name         []string

	from geo.Point
	near []engine.Neighbor
}

// offer keeps object i if it is among the nearest. Its latitude alone rejects most.
func (c *columns) offer(i int) {
	const metresPerDegree = geo.EarthRadius * math.Pi / 180
	if len(c.near) < wantedNeighbors || math.Abs(c.points[i].Y-c.from.Y)*metresPerDegree <= c.near[wantedNeighbors-1].Distance {
		c.measure(i)
	}
}

func (c *columns) measure(i int) {
	n := engine.Neighbor{ID: c.ids[i], Distance: geo.Earth.Distance(c.from, c.points[i])}
	at, _ := slices.BinarySearchFunc(c.near, n, func(a, b engine.Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	c.near = slices.Insert(c.near, at, n)[:min(len(c.near)+1, wantedNeighbors)]
}

func offerEqual[T comparable](c *columns, column []T, wanted T) {
	for i, v := range column {
		if v == wanted {
			c.offer(i)
		}
	}
}

func offerAbove[T cmp.Ordered](c *columns, column []T, least T) {
	for i, v := range column {
		if v > least {
			c.offer(i)
		}
	}
}

// A selection is a kind of condition. Each query has its own number n, and so its own constants.
type selection struct {
	name  string
	limit float64 // times as fast as the loop
	text  func(n int) string
	loop  func(c *columns, n int)
}

var selections = []selection{
	{"=, half match", 1, func(n int) string { return fmt.Sprintf("status = 's%d'", n%2) }, func(c *columns, n int) { offerEqual(c, c.status, uint8(n%2)) }},
	{"=, 2% match", 10, func(n int) string { return fmt.Sprintf("depot = 'd%d'", n%depots) }, func(c *columns, n int) { offerEqual(c, c.depot, uint8(n%depots)) }},
	{"=, 0.01% match", 10, func(n int) string { return fmt.Sprintf("route = %d", n%routes) }, func(c *columns, n int) { offerEqual(c, c.route, uint16(n%routes)) }},
	{"=, none match", 10, func(n int) string { return fmt.Sprintf("depot = 'x%d'", n) }, func(c *columns, _ int) { offerEqual(c, c.depot, depots) }},
	{"IN, 0.01% match", 10, func(n int) string { return fmt.Sprintf("route IN (%d, %d)", n%routes, routes+n%routes) }, func(c *columns, n int) {
		for i, v := range c.route {
			if v == uint16(n%routes) || v == uint16(routes+n%routes) {
				c.offer(i)
			}
		}
	}},
	{"AND of two halves, none match", 1, func(int) string { return "status = 's0' AND kind = 'k0'" }, func(c *columns, _ int) {
		for i, v := range c.status {
			if v|c.kind[i] == 0 {
				c.offer(i)
			}
		}
	}},
	{">, 0.3% match", 1, func(int) string { return "battery > 99.7" }, func(c *columns, _ int) { offerAbove(c, c.battery, 99.7) }},
	{">, none match", 1, func(int) string { return "battery > 100" }, func(c *columns, _ int) { offerAbove(c, c.battery, 100) }},
	{"IS NULL, none match", 1, func(int) string { return "depot IS NULL" }, func(c *columns, _ int) { offerEqual(c, c.depot, depots) }},
	{"LIKE, 0.01% match", 1, func(n int) string { return fmt.Sprintf("name LIKE '%%-%04d-%%'", n%routes) }, func(c *columns, n int) {
		part := fmt.Sprintf("-%04d-", n%routes)
		for i, v := range c.name {
			if strings.Contains(v, part) {
				c.offer(i)
			}
		}
	}},
	{"speed, none match", 1, func(int) string { return "speed > 1000" }, func(c *columns, _ int) { offerAbove(c, c.speed, 1000) }},
}

// load draws the attributes of some reports, and gives both to the engine.
func (c *columns) load(e *engine.Engine, reports []geo.Report, random *rand.Rand) error {
	batch := []geo.Column{{Name: "status"}, {Name: "kind"}, {Name: "depot"}, {Name: "route"}, {Name: "battery"}, {Name: "name"}}
	for _, r := range reports {
		status, depot, route, battery := random.IntN(2), random.IntN(depots), random.IntN(routes), float64(random.IntN(1001))/10
		name := fmt.Sprintf("van-%04d-%d", route, len(c.ids))
		c.ids, c.points, c.speed, c.name = append(c.ids, r.ID), append(c.points, r.Point), append(c.speed, float32(r.Velocity.Speed)), append(c.name, name)
		c.status, c.kind, c.depot = append(c.status, uint8(status)), append(c.kind, uint8(1-status)), append(c.depot, uint8(depot))
		c.route, c.battery = append(c.route, uint16(route)), append(c.battery, battery)
		for i, v := range []geo.Value{
			geo.Text("", fmt.Sprint("s", status)), geo.Text("", fmt.Sprint("k", 1-status)), geo.Text("", fmt.Sprint("d", depot)),
			geo.Number("", float64(route)), geo.Number("", battery), geo.Text("", name),
		} {
			batch[i].Append(v)
		}
	}
	return e.UpdateBatchWith(reports, batch...)
}

// conditions times the search for neighbours under each kind of condition, beside a plain loop.
func (t *targets) conditions() (err error) {
	fleet, err := workload.New(t.Sized(workload.Germany().With(valuedObjects)))
	if err != nil {
		return err
	}
	e, settle, err := t.openSettling(engine.Options{NoHistory: true, Workers: 1})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	c, random := new(columns), rand.New(rand.NewPCG(t.Seed, 0))
	for reports := range fleet.Batches(0, fleet.Spec().Objects, t.Batch) {
		if err := cmp.Or(t.step("loading"), c.load(e, reports, random)); err != nil {
			return err
		}
	}
	if err := settle(); err != nil {
		return err
	}
	size := fmt.Sprintf("%d nearest of %s", wantedNeighbors, report.Count(float64(len(c.ids))))
	if t.rows, err = t.Compare(size+", half match", c.search(e, fleet, &selections[0], 4000), c.search(e, fleet, nil, 4000)); err != nil {
		return err
	}
	t.Target(report.Target{
		Name: size + ", half match, over no condition", Figure: report.Ratio(t.rows[0], t.rows[1]),
		Unit: "x", Limit: 3, AtMost: true, Detail: versus(t.rows[0], t.rows[1]),
	})
	for i := range selections {
		s := &selections[i]
		if t.rows, err = t.Compare(size+", "+s.name, c.search(e, fleet, s, int(8*s.limit*s.limit)), c.scan(fleet, s)); err != nil {
			return err
		}
		t.Target(report.Target{
			Name: size + ", " + s.name + ", against a loop", Figure: report.Ratio(t.rows[1], t.rows[0]),
			Unit: "x", Limit: s.limit, Detail: versus(t.rows[0], t.rows[1]),
		})
	}
	return nil
}

// search returns the task of so many queries of the engine, each from a new point. s may be nil.
func (c *columns) search(e *engine.Engine, fleet *workload.Fleet, s *selection, queries int) Task {
	views, points, next := make([]engine.View, queries), make([]geo.Point, queries), 0
	var near []engine.Neighbor
	task := Task{Name: "engine (no condition)"}
	task.Prepare = func() (err error) {
		for i := 0; i < queries && err == nil; i++ {
			var where engine.Condition
			if next++; s != nil {
				where, err = engine.ParseCondition(s.text(next))
			}
			views[i], points[i] = e.Now().Where(where), fleet.Point(next)
		}
		return err
	}
	task.Run = func() (n int, err error) {
		for ; n < queries && err == nil; n++ {
			near, err = views[n].Nearest(near[:0], points[n], wantedNeighbors)
		}
		return n, err
	}
	if s != nil {
		task.Name, task.Verify = "engine", func() error {
			const rounding = 0.05 // metres
			c.from, c.near = points[queries-1], c.near[:0]
			if s.loop(c, next); !slices.EqualFunc(near, c.near, func(a, b engine.Neighbor) bool { return math.Abs(a.Distance-b.Distance) < rounding }) {
				return fmt.Errorf("%w: %s gives %v, and the loop %v", check.ErrWrong, s.text(next), near, c.near)
			}
			return nil
		}
	}
	return task
}

func (c *columns) scan(fleet *workload.Fleet, s *selection) Task {
	const queries = 8
	next := 0
	return Task{Name: "loop", Run: func() (int, error) {
		for range queries {
			next++
			c.from, c.near = fleet.Point(next), c.near[:0]
			s.loop(c, next)
		}
		return queries, nil
	}}
}
