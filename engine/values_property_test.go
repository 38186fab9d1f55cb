package engine_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func where(t testing.TB, text string) engine.Condition {
	t.Helper()
	c, err := engine.ParseCondition(text)
	check(t, err)
	return c
}

// Each report carries the first attributes, and only Set gives the others.
var (
	carriedNames = []string{"load", "state"}
	setNames     = []string{"owner", "two words"}
	allNames     = slices.Concat(carriedNames, setNames, []string{"speed", "heading"})

	someValues = []geo.Value{
		geo.Null(""), geo.Number("", 0), geo.Number("", 1), geo.Number("", 2.5), geo.Number("", -7), geo.Number("", math.Pi), geo.Number("", 1e300),
		geo.Text("", "free"), geo.Text("", "busy"), geo.Text("", ""), geo.Text("", "it's"), geo.Text("", "frée"),
	}
)

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomCondition(r *rand.Rand, depth int) string {
	literal := func() string {
		if v := pick(r, someValues[1:]...); v.Kind == geo.KindText {
			return "'" + strings.ReplaceAll(v.Text, "'", "''") + "'"
		}
		return pick(r, someValues[1:7]...).String()
	}
	name, not := `"`+pick(r, allNames...)+`" `, pick(r, "", "NOT ")
	switch r.IntN(6 + 3*min(depth, 2)) {
	case 0:
		return name + "IS " + not + "NULL"
	case 1:
		return name + not + "IN (" + literal() + strings.Repeat(", "+literal(), r.IntN(2)) + pick(r, "", ", 'free'", ", 1, 2, 3, 4, 0") + ")"
	case 2:
		return name + not + "BETWEEN " + literal() + " AND " + literal()
	case 3:
		return name + not + "LIKE " + pick(r, "'fr_e'", "'%e'", "'%'", "'%s%'", "'b%y'")
	case 4, 5:
		return name + pick(r, "=", "=", "<>", "<", "<=", ">", ">=") + " " + literal()
	}
	return not + "(" + randomCondition(r, depth-1) + pick(r, " AND ", " OR ", " OR ") + randomCondition(r, depth-1) + ")"
}

// A valueScenario gives an engine and the oracle the same random changes.
type valueScenario struct {
	*rand.Rand
	t       *testing.T
	options engine.Options
	e       *engine.Engine
	world   *oracle.World
	objects int
	clock   geo.Time
	last    map[string]geo.Value // by object and name, to make repeats likely

	events  *engine.Subscription
	fences  map[string]string // their conditions
	members map[string]map[geo.ID]bool
}

var westHalf = geo.Box{Min: geo.Point{X: -1, Y: -1}, Max: geo.Point{X: 0, Y: 1}}

func (s *valueScenario) id() geo.ID { return geo.ID(s.IntN(s.objects)) }

// time is as a rule the clock's, which goes in equal steps at times, and otherwise late.
func (s *valueScenario) time() geo.Time {
	if s.IntN(4) == 0 {
		return s.clock - geo.Time(s.IntN(int(s.clock)+1))
	}
	s.clock += pick[geo.Time](s.Rand, 0, 10, 10, 10, 7)
	return s.clock
}

func (s *valueScenario) value(id geo.ID, name string) geo.Value {
	v, known := s.last[fmt.Sprint(id, name)]
	if !known || s.IntN(4) == 0 {
		v = pick(s.Rand, someValues...)
		v.Name, s.last[fmt.Sprint(id, name)] = name, v
	}
	v.Name = name
	return v
}

func (s *valueScenario) update() {
	columns := []geo.Column{{Name: carriedNames[0]}, {Name: carriedNames[1]}}
	reports := make([]geo.Report, pick(s.Rand, 1, 1, 5, 3*s.objects))
	for i := range reports {
		r := report(s.id(), s.time(), 2*s.Float64()-1, 2*s.Float64()-1)
		r.Velocity = pick(s.Rand, geo.Velocity{}, geo.Moving(0, 1), geo.Moving(2.5, 0), geo.Moving(1, 90))
		reports[i] = r
		s.world.Update(r)
		for j := range columns {
			columns[j].Append(s.value(r.ID, columns[j].Name))
			s.world.Set(r.ID, r.Time, columns[j].Value(i))
		}
	}
	if len(reports) == 1 {
		check(s.t, s.e.UpdateWith(reports[0], columns[0].Value(0), columns[1].Value(0)))
	} else {
		check(s.t, s.e.UpdateBatchWith(reports, columns...))
	}
}

func (s *valueScenario) setIf() {
	id, t, text := s.id(), s.time(), randomCondition(s.Rand, 1)
	v, now := s.value(id, pick(s.Rand, setNames...)), s.world.Now(0)
	newest := append(now.Of(id).Reports(), geo.Report{ID: id})[0]
	won, err := s.e.SetIf(id, t, where(s.t, text), v)
	if check(s.t, err); won != now.Where(text).Meets(newest) {
		s.t.Fatalf("SetIf of %d on %s gave %v", id, text, won)
	}
	if _, given := s.world.Value(id, v.Name, math.MaxInt64); won {
		s.world.Set(id, max(t, given), v)
	}
}

func (s *valueScenario) change() {
	switch id, t, n := s.id(), s.time(), s.IntN(100); {
	case n < 40:
		s.update()
	case n < 75:
		for range pick(s.Rand, 1, 1, 6) {
			given := []geo.Value{s.value(id, setNames[0]), s.value(id, setNames[1])}[s.IntN(2):]
			s.world.Set(id, t, given...)
			check(s.t, s.e.Set(id, t, given...))
			t = s.time()
		}
	case n < 83:
		s.setIf()
	case n < 87:
		s.world.Remove(id, t)
		check(s.t, s.e.Remove(id, t))
	case n < 93 && !s.options.NoHistory:
		from := t - geo.Time(s.IntN(int(s.clock)/3+1))
		s.world.Forget(id, from, t)
		check(s.t, s.e.Forget(id, from, t))
	case n < 94:
		s.world.Erase(id)
		check(s.t, s.e.Erase(id))
	case n < 96:
		check(s.t, s.e.Compact())
	case n < 98:
		name := pick(s.Rand, "a", "b")
		s.fences[name] = randomCondition(s.Rand, 1)
		check(s.t, s.e.SetFences(engine.Fence{Name: name, Region: westHalf, Where: where(s.t, s.fences[name])}))
	case s.options.Dir != "":
		s.reopen()
	}
}

// reopen goes on from a crash, a backup or a clean end, with another number of shards.
func (s *valueScenario) reopen() {
	s.checkFences()
	switch s.IntN(3) {
	case 0:
		s.options.Dir = afterCrash(s.t, s.e, s.options.Dir)
	case 1:
		s.options.Dir = s.t.TempDir()
		check(s.t, s.e.Backup(s.options.Dir))
	}
	check(s.t, s.e.Close())
	s.open()
}

func (s *valueScenario) open() {
	tuning.Of(&s.options).Shards = pick(s.Rand, 1, 2, 8)
	s.e = open(s.t, s.options)
	s.events = subscribe(s.t, s.e, engine.SubscribeOptions{})
}

func (s *valueScenario) checkFences() {
	for _, event := range pendingEvents(s.t, s.events) {
		if members := s.members[event.Fence]; event.Kind != engine.Cross {
			if members[event.ID] == (event.Kind == engine.Enter) {
				s.t.Fatalf("%v repeats the event before", event)
			}
			members[event.ID] = event.Kind == engine.Enter
		}
	}
	for name, text := range s.fences {
		want := s.world.Now(0).In(westHalf).Where(text).IDs()
		for id := range geo.ID(s.objects) {
			if s.members[name][id] != slices.Contains(want, id) {
				s.t.Fatalf("the events of the fence on %s are wrong about object %d", text, id)
			}
		}
	}
}

func (s *valueScenario) views() (string, engine.View, oracle.View) {
	from, to := s.time(), s.time()
	from, to = min(from, to), max(from, to)
	switch n := s.IntN(6); {
	case n == 0:
		return "Predict", s.e.Predict(to), s.world.Predict(to)
	case n == 1 || s.options.NoHistory:
		return "Now", s.e.Now(), s.world.Now(0)
	case n < 4:
		return fmt.Sprint("At ", int(from)), s.e.At(from), s.world.At(from)
	}
	return fmt.Sprint("During ", int(from), int(to)), s.e.During(from, to), s.world.During(from, to)
}

func (s *valueScenario) ask() {
	name, view, model := s.views()
	if text := randomCondition(s.Rand, 2); s.IntN(4) > 0 {
		name, view, model = name+" where "+text, view.Where(where(s.t, where(s.t, text).String())), model.Where(text)
	}
	if s.IntN(3) == 0 {
		name, view, model = name+" in the west", view.In(westHalf), model.In(westHalf)
	}
	ids, err := view.IDs(nil)
	if slices.Sort(ids); err != nil || !slices.Equal(ids, model.IDs()) {
		s.t.Fatalf("%s: IDs are %v, %v; want %v", name, ids, err, model.IDs())
	}
	near, err := view.Nearest(nil, geo.Point{}, 3)
	if want := model.Nearest(geo.Point{}, 3); err != nil || !slices.EqualFunc(near, want, func(a engine.Neighbor, b oracle.Neighbor) bool { return a.ID == b.ID }) {
		s.t.Fatalf("%s: the nearest are %v, %v; want %v", name, near, err, want)
	}
	rows := 0
	for row, err := range view.Select(allNames...) {
		check(s.t, err)
		for i, attribute := range allNames {
			if want := model.Value(row.Report, attribute); row.Values[i] != want {
				s.t.Fatalf("%s: object %d at %d has %#v, want %#v", name, row.ID, row.Time, row.Values[i], want)
			}
		}
		rows++
	}
	if rows != len(model.Reports()) {
		s.t.Fatalf("%s: %d rows, want %d", name, rows, len(model.Reports()))
	}
}

func (s *valueScenario) checkObject(id geo.ID) {
	o, _, err := s.e.Get(id)
	check(s.t, err)
	for _, name := range allNames[:4] {
		if want, _ := s.world.Value(id, name, math.MaxInt64); o.Value(name) != want {
			s.t.Fatalf("object %d has %#v, want %#v", id, o.Value(name), want)
		}
	}
	if from := s.time() / 2; !s.options.NoHistory {
		got, err := collectAll(s.e.During(from, s.clock).Of(id).Changes())
		if want := s.world.Changes(id, from, s.clock); err != nil || !slices.Equal(got, want) {
			s.t.Fatalf("the changes of object %d from %d are\n%v, %v; want\n%v", id, from, got, err, want)
		}
		all := s.world.Changes(id, 0, from)
		want := slices.DeleteFunc(slices.Clone(all), func(c geo.Change) bool {
			return c.Value.Kind == geo.KindNull || slices.ContainsFunc(all, func(o geo.Change) bool { return o.Value.Name == c.Value.Name && o.Time > c.Time })
		})
		if got, err := collectAll(s.e.At(from).Of(id).Changes()); err != nil || !slices.Equal(got, want) {
			s.t.Fatalf("the values of object %d at %d are\n%v, %v; want\n%v", id, from, got, err, want)
		}
	}
}

func TestValuesAgreeWithTheOracle(t *testing.T) {
	seeds, steps := 8, 160
	if testing.Short() {
		seeds, steps = 4, 80
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := &valueScenario{
				Rand: seeded.Rand(uint64(seed), 15), t: t, world: oracle.New(geo.Earth), last: map[string]geo.Value{},
				fences: map[string]string{}, members: map[string]map[geo.ID]bool{"a": {}, "b": {}},
				options: engine.Options{NoHistory: seed%4 == 3, Workers: 1 + seed%2, SyncEvery: time.Hour},
			}
			if s.objects, s.world.NoHistory = pick(s.Rand, 2, 5, 12), s.options.NoHistory; seed%3 > 0 {
				s.options.Dir = t.TempDir()
			}
			s.open()
			for range steps {
				if s.change(); s.IntN(3) == 0 {
					s.ask()
					s.checkObject(s.id())
					s.checkFences()
				}
			}
		})
	}
}
