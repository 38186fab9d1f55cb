package engine_test

// These tests run the scenarios of property_test.go, with their late and repeated reports,
// removals, erasures and sealings, and ask about the ways between the reports.

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

// runStories calls ask after every few ticks of a scenario with history, in each scene that suits.
func runStories(t *testing.T, suits func(*draw.Scene) bool, mostObjects, every int, ask func(s *scenario)) {
	for seed := *firstStorySeed; seed < *firstStorySeed+*storySeeds; seed++ {
		for i, scene := range draw.Scenes(seed) {
			if !suits(scene) || testing.Short() && i > 1 {
				continue
			}
			t.Run(fmt.Sprint(seed, " ", scene.Name), func(t *testing.T) {
				s := newScenario(t, scene)
				for s.world.NoHistory {
					s = newScenario(t, scene)
				}
				s.ids = s.ids[:min(len(s.ids), mostObjects)]
				for tick := range storyTicks {
					s.now += s.tick
					for range 1 + s.IntN(3) {
						s.change()
					}
					id, when, value := oneOf(s, s.ids...), s.past()+s.tick/4*geo.Time(s.IntN(4)), geo.Number("load", float64(s.IntN(3)))
					s.world.Set(id, when, value)
					s.applyToAll(func(l *instance) error { return l.Set(id, when, value) })
					if tick%every == 0 {
						ask(s)
					}
				}
			})
		}
	}
}

// drawPast returns a view of At or During.
func (s *scenario) drawPast() *drawnView {
	for {
		v := s.drawView()
		if text := oneOf(s, "", "", "", "load > 0", "load is null or load = 1", "heading < 200 or load = 2"); text != "" {
			c, err := engine.ParseCondition(text)
			check(s.t, err)
			v.addFilter(v.want.Where(text), func(v engine.View) engine.View { return v.Where(c) }, "Where", text)
		}
		if v.isDuring || v.about[:2] == "At" {
			return v
		}
	}
}

func (s *scenario) drawGap() time.Duration { return s.ticks(oneOf(s, 0, 1, 3, 10, 10, 5000)) }

func (s *scenario) drawGates() (gates []engine.Gate) {
	for len(gates) < 2 {
		if gate := (engine.Gate{s.Point(), s.Point(), s.Point()}); math.Abs(math.Remainder(gate[0].X-gate[1].X, 360)) > 1e-8 {
			gates = append(gates, gate[:2+s.IntN(2)])
		}
	}
	return gates
}

func allOf[T any](t testing.TB, items iter.Seq2[T, error]) []T {
	t.Helper()
	all, err := collectAll(items)
	check(t, err)
	return all
}

// inOrderOfID sorts items by ID, and keeps the order of each object's.
func inOrderOfID[T any](e *engine.Engine, items []T, id func(T) geo.ID) []T {
	slices.SortStableFunc(items, func(a, b T) int { return e.Compare(id(a), id(b)) })
	return items
}

func reportID(r geo.Report) geo.ID { return r.ID }

// A view that names few objects reads their tracks, so it is a reference for the search by place.
func TestASearchForStepsFindsWhatReadingEveryTrackDoes(t *testing.T) {
	runStories(t, func(*draw.Scene) bool { return true }, 40, 3, func(s *scenario) {
		v, gap, p, k, gates := s.drawPast(), s.drawGap(), s.Point(), 1+s.IntN(4), s.drawGates()
		small := oneOf[geo.Region](s, geo.Circle{Center: p, Radius: s.Size / 20}, s.Region(), s.Box(), geo.Box{Min: p, Max: p})
		answers := func(l *instance, view engine.View) (text string) {
			ids, err := view.In(small).IDs(nil)
			check(s.t, err)
			all, err := view.IDs(nil)
			check(s.t, err)
			near, err := view.Nearest(nil, p, k)
			check(s.t, err)
			slices.Sort(ids)
			slices.Sort(all)
			reports := inOrderOfID(l.Engine, reportsOf(s.t, view.In(small)), reportID)
			if in := slices.CompactFunc(slices.Clone(reports), func(a, b geo.Report) bool { return a.ID == b.ID }); len(in) != len(ids) {
				s.t.Fatalf("%s: the IDs are %v, but the reports %v", v.about, ids, reports)
			}
			if text = fmt.Sprintln(ids, all, near, reports); !v.isDuring {
				return text
			}
			crossings := allOf(s.t, view.Crossings(gates))
			slices.SortFunc(crossings, func(a, b engine.Crossing) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
			visits := inOrderOfID(l.Engine, allOf(s.t, view.Visits([]geo.Region{small}, 0)), func(v engine.Visit) geo.ID { return v.ID })
			return text + fmt.Sprintln(crossings, visits)
		}
		want := answers(s.instances[0], v.on(s.instances[0]).Interpolated(gap).Of(s.ids...))
		for _, l := range s.instances {
			if got := answers(l, v.on(l).Interpolated(gap)); got != want {
				s.t.Fatalf("%s, gap %v, in %v, near %v, with %+v:\ngot  %swant %s", v.about, gap, small, p, l.options, got, want)
			}
		}
	})
}

// A wayCheck compares one interpolated view with the oracle's.
type wayCheck struct {
	*scenario
	*drawnView
	engine *engine.Engine
	got    engine.View
	ways   oracle.Ways
	space  *fixed.Space
}

func TestEveryQueryBetweenReportsAgreesWithTheOracle(t *testing.T) {
	// On a lattice or at a pole, steps touch regions in single points, which the oracle leaves out.
	suits := func(s *draw.Scene) bool { return slices.Contains([]string{"city", "antimeridian", "plane"}, s.Name) }
	runStories(t, suits, 6, 1, func(s *scenario) {
		v, gap, l := s.drawPast(), s.drawGap(), oneOf(s, s.instances...)
		space, err := fixed.NewSpace(s.Space)
		check(s.t, err)
		v.about += fmt.Sprintf(".Interpolated(%v)", gap)
		c := wayCheck{s, v, l.Engine, v.on(l).Interpolated(gap), v.want.Interpolated(gap), space}
		if c.first(); v.isDuring {
			c.distances()
			c.meetings()
			c.meetingsWith()
			c.visits()
			c.crossings()
			c.trips(v.on(l))
			c.resampled(gap)
		}
	})
}

// agree fails unless two lists are as long, and alike item by item.
func agree[A, B any](c *wayCheck, what string, got []A, want []B, alike func(A, B) bool) {
	c.t.Helper()
	if !slices.EqualFunc(got, want, alike) {
		c.t.Fatalf("%s of %s:\ngot  %v\nwant %v", what, c.about, got, want)
	}
}

// near reports whether two distances are equal but for the rounding of positions.
func (c *wayCheck) near(a, b float64) bool { return math.Abs(a-b) <= 4*c.space.StepLength()+1e-6*b }

func (c *wayCheck) samePoint(a, b geo.Point) bool { return c.near(c.space.Distance(a, b), 0) }

// sameTime allows a millisecond, and a little for a slow step through the rim of a circle.
func (c *wayCheck) sameTime(a, b geo.Time) bool { return max(a-b, b-a) <= 1+c.tick/10_000 }

func (c *wayCheck) sameReport(a, b geo.Report) bool {
	return a.ID == b.ID && c.sameTime(a.Time, b.Time) && c.samePoint(a.Point, b.Point)
}

func (c *wayCheck) first() {
	got := slices.CompactFunc(inOrderOfID(c.engine, reportsOf(c.t, c.got), reportID), func(a, b geo.Report) bool { return a.ID == b.ID })
	agree(c, "the first points", got, c.ways.First(), func(a, b geo.Report) bool {
		return c.sameReport(a, b) && (c.isDuring || a.Time == b.Time && a.Velocity == b.Velocity)
	})
	positions, err := c.got.Positions(nil)
	check(c.t, err)
	positions = inOrderOfID(c.engine, positions, func(p engine.Position) geo.ID { return p.ID })
	agree(c, "Positions", positions, got, func(p engine.Position, r geo.Report) bool { return p.ID == r.ID && p.Point == r.Point })
}

func (c *wayCheck) distances() {
	p, k := c.Point(), 1+c.IntN(4)
	distances := c.ways.Distances(p)
	near, err := c.got.Nearest(nil, p, k)
	check(c.t, err)
	agree(c, "Nearest", near, slices.Sorted(maps.Values(distances))[:min(k, len(distances))], func(n engine.Neighbor, d float64) bool {
		return c.near(n.Distance, d) && c.near(distances[n.ID], d) && c.near(c.space.Distance(p, n.Point), d)
	})
	lengths := c.ways.Travelled()
	travels := inOrderOfID(c.engine, allOf(c.t, c.got.Travelled()), func(t engine.Travel) geo.ID { return t.ID })
	agree(c, "Travelled", travels, slices.SortedFunc(maps.Keys(lengths), c.engine.Compare), func(t engine.Travel, id geo.ID) bool {
		return t.ID == id && c.near(t.Distance/storyTicks, lengths[id]/storyTicks)
	})
}

func (c *wayCheck) meetings() {
	distance := oneOf(c.scenario, c.Distance(), c.Size/3, math.Inf(1))
	got := allOf(c.t, c.got.Meetings(distance))
	if pairs := allOf(c.t, c.got.Pairs(distance)); len(pairs) != len(got) {
		c.t.Fatalf("%s has the pairs %v, but the meetings %v", c.about, pairs, got)
	}
	got = slices.DeleteFunc(got, func(m engine.Meeting) bool { return c.near(distance, m.Distance) })
	slices.SortFunc(got, func(a, b engine.Meeting) int { return cmp.Or(c.engine.Compare(a.A, b.A), c.engine.Compare(a.B, b.B)) })
	want := slices.DeleteFunc(c.ways.Meetings(), func(p oracle.Pair) bool { return p.Distance > distance || c.near(distance, p.Distance) })
	wasAt := func(id geo.ID, t geo.Time, p geo.Point) bool {
		distance, found := c.world.During(t-1, t+1).Of(id).Interpolated(math.MaxInt64).Distances(p)[id]
		return found && c.near(distance, 0)
	}
	agree(c, "Meetings", got, want, func(m engine.Meeting, p oracle.Pair) bool {
		return m.A == p.A && m.B == p.B && c.near(m.Distance, p.Distance) && c.near(c.space.Distance(m.PointA, m.PointB), p.Distance) &&
			wasAt(m.A, m.Time, m.PointA) && wasAt(m.B, m.Time, m.PointB)
	})
}

// meetingsWith checks that two sides give those of the meetings that have an object of each.
func (c *wayCheck) meetingsWith() {
	first, second := c.ids[:1+c.IntN(len(c.ids))], c.ids[c.IntN(len(c.ids)):]
	var want []string
	for _, m := range allOf(c.t, c.got.Meetings(c.Size)) {
		if slices.Contains(first, m.A) && slices.Contains(second, m.B) {
			want = append(want, fmt.Sprint(m))
		} else if slices.Contains(first, m.B) && slices.Contains(second, m.A) {
			m.A, m.B, m.PointA, m.PointB = m.B, m.A, m.PointB, m.PointA
			want = append(want, fmt.Sprint(m))
		}
	}
	meetings, got := allOf(c.t, c.got.Of(first...).MeetingsWith(c.got.Of(second...), c.Size)), []string(nil)
	pairs := allOf(c.t, c.got.Of(first...).PairsWith(c.got.Of(second...), c.Size))
	for _, m := range meetings {
		got = append(got, fmt.Sprint(m))
	}
	slices.Sort(got)
	slices.Sort(want)
	agree(c, "MeetingsWith", got, want, func(a, b string) bool { return a == b && len(pairs) == len(meetings) })
}

func (c *wayCheck) visits() {
	zones := []geo.Region{c.Region(), c.Region()}
	got := allOf(c.t, c.got.Visits(zones, 0))
	slices.SortStableFunc(got, func(a, b engine.Visit) int { return cmp.Or(c.engine.Compare(a.ID, b.ID), cmp.Compare(a.Zone, b.Zone)) })
	agree(c, fmt.Sprint("Visits to ", zones), got, c.ways.Visits(zones), func(a engine.Visit, b oracle.Visit) bool {
		return a.ID == b.ID && a.Zone == b.Zone && c.sameTime(a.First, b.First) && c.sameTime(a.Last, b.Last) && a.Entered == b.Entered && a.Left == b.Left
	})
}

func (c *wayCheck) crossings() {
	gates := make([]engine.Gate, 2)
	for i := range gates {
		gates[i] = engine.Gate{c.Anywhere(), c.Anywhere(), c.Anywhere()}
	}
	got, want := allOf(c.t, c.got.Crossings(gates)), c.ways.Crossings([][]geo.Point{gates[0], gates[1]})
	for i := range got {
		if a, b := got[max(i-1, 0)], got[i]; a.ID == b.ID && a.Time > b.Time {
			c.t.Fatalf("the crossings of %s are out of order: %v", c.about, got)
		}
	}
	// Those of one millisecond may come in any order.
	unmatched := slices.DeleteFunc(slices.Clone(got), func(a engine.Crossing) bool {
		i := slices.IndexFunc(want, func(b oracle.Crossing) bool {
			return c.sameReport(geo.Report{ID: a.ID, Time: a.Time, Point: a.Point}, b.Report) && a.Gate == b.Gate && (a.Side == engine.Right) == b.ToRight
		})
		if i >= 0 {
			want = slices.Delete(want, i, i+1)
		}
		return i >= 0
	})
	agree(c, fmt.Sprint("the odd Crossings of ", gates), unmatched, want, func(engine.Crossing, oracle.Crossing) bool { return false })
}

func (c *wayCheck) trips(plain engine.View) {
	o := engine.TripOptions{Gap: c.ticks(1 + c.IntN(8)), Distance: c.Size / 20, MinDwell: c.ticks(c.IntN(4)), Lines: true}
	got := inOrderOfID(c.engine, allOf(c.t, plain.Trips(o)), func(t engine.Trip) geo.ID { return t.ID })
	agree(c, fmt.Sprint("Trips ", o), got, c.want.Trips(o.Gap, o.Distance, o.MinDwell), func(t engine.Trip, reports []geo.Report) bool {
		first, last, distance := reports[0], reports[len(reports)-1], 0.0
		for i, r := range reports[1:] {
			distance += c.space.Distance(reports[i].Point, r.Point)
		}
		return t.ID == first.ID && t.First == first.Time && t.Last == last.Time && t.From == first.Point && t.To == last.Point && t.Reports == len(reports) &&
			c.near(t.Distance, distance) && slices.EqualFunc(t.Line, reports, func(p geo.Point, r geo.Report) bool { return p == r.Point })
	})
}

func (c *wayCheck) resampled(gap time.Duration) {
	from, every, region := c.past(), c.ticks(1)/oneOf[time.Duration](c.scenario, 1, 4, 5), c.Region()
	to := from + 3*c.tick
	got := allOf(c.t, c.engine.During(from, to).In(region).Interpolated(gap).Resampled(every))
	want := c.world.During(from, to).In(region).Interpolated(gap).Resampled(every)
	agree(c, fmt.Sprint("Resampled ", from, region, every), inOrderOfID(c.engine, got, reportID), want, func(a, b geo.Report) bool {
		return c.sameReport(a, b) && a.Time == b.Time && a.Velocity == b.Velocity
	})
}
