package oracle

import (
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// Ways is a view of At or During in which steps join the reports. On During, a step that
// only touches a region between its reports is not in it.
type Ways struct {
	view View
	gap  geo.Time
}

// Interpolated joins consecutive reports that are at most maxGap apart.
func (v View) Interpolated(maxGap time.Duration) Ways {
	return Ways{v, geo.Time(maxGap.Milliseconds())}
}

func (w Ways) joins(a, b entry) bool { return !a.tombstone && !b.tombstone && b.Time-a.Time <= w.gap }

func (w Ways) objects() (ids []geo.ID) {
	for id := range w.view.world.entries {
		if w.view.keeps(id) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, w.view.world.Compare)
	return ids
}

// step returns the path from one report to another, which takes one unit of time.
func (w Ways) step(a, b entry) *path {
	v := w.view
	v.from, v.to = 0, 1
	from, to := v.world.steps(a.Point), v.world.steps(b.Point)
	dx := to.x - from.x
	if v.world.space.IsEarth() && math.Abs(dx) > turn/2 {
		dx -= math.Copysign(turn, dx)
	}
	return &path{view: v, place: from, speed: xy{dx, to.y - from.y}}
}

// A stretch is a matching part of a step, or a matching report. Its fractions are of the step.
type stretch struct {
	interval
	path       *path
	start, end geo.Time // of the step
	number     int      // of its first entry
}

// after returns the milliseconds from t to a fraction of the step.
func (s stretch) after(t geo.Time, fraction float64) float64 {
	return float64(s.start-t) + fraction*float64(s.end-s.start)
}

func (s stretch) time(fraction float64) geo.Time {
	return s.start + geo.Time(math.Round(s.after(s.start, fraction)))
}

// stretches returns those of an object on During, in order.
func (w Ways) stretches(id geo.ID) (all []stretch) {
	v, entries := w.view, w.view.world.entries[id]
	for i, a := range entries {
		if w.view.counts(a) && v.from <= a.Time && a.Time <= v.to {
			all = append(all, stretch{interval{}, w.step(a, a), a.Time, a.Time, i})
		}
		if i+1 == len(entries) || !w.joins(a, entries[i+1]) || a.Time > v.to || entries[i+1].Time < v.from {
			continue
		}
		b := entries[i+1]
		p := w.step(a, b)
		for _, timely := range w.timely(a, b) {
			for _, in := range p.intervals() {
				if in = (interval{max(in.from, timely.from), min(in.to, timely.to)}); in.from <= in.to {
					all = append(all, stretch{in, p, a.Time, b.Time, i})
				}
			}
		}
	}
	return all
}

// timely returns the fractions of a step that are in the interval and meet the conditions.
func (w Ways) timely(a, b entry) (all []interval) {
	const justBefore = 1.0 / 64 // milliseconds
	v, duration := w.view, float64(b.Time-a.Time)
	switch {
	case duration > 0:
	case !v.Meets(a.Report):
		return nil
	case !v.Meets(b.Report):
		return []interval{{0, 1 - 1e-10}}
	default:
		return []interval{{0, 1}}
	}
	meets := func(t geo.Time) bool { return t == b.Time && v.Meets(b.Report) || t < b.Time && v.Meets(a.at(t)) }
	from, to := max(v.from, a.Time), min(v.to, b.Time)
	cuts := []geo.Time{from}
	for _, c := range v.world.Changes(a.ID, from+1, to-1) {
		cuts = append(cuts, c.Time)
	}
	cuts = append(cuts, to, to)
	for i, end := range cuts[1:] {
		in := interval{float64(cuts[i]-a.Time) / duration, float64(end-a.Time) / duration}
		if !meets(end) {
			in.to -= justBefore / duration
		}
		if meets(cuts[i]) {
			all = append(all, in)
		}
	}
	return all
}

// at returns the report with another time.
func (e entry) at(t geo.Time) geo.Report {
	e.Time = t
	return e.Report
}

// at returns where an object is at t.
func (w Ways) at(id geo.ID, t geo.Time) entry {
	entries := w.view.world.entries[id]
	n := len(upTo(entries, t))
	if n == 0 {
		return entry{tombstone: true}
	}
	e := entries[n-1]
	if n < len(entries) && w.joins(e, entries[n]) {
		e.Point = w.step(e, entries[n]).rounded(float64(t-e.Time) / float64(entries[n].Time-e.Time))
		e.Time = t
	}
	return e
}

// First returns each matching object's first matching point, which on At is its only one.
func (w Ways) First() (reports []geo.Report) {
	for _, id := range w.objects() {
		if w.view.tense == at {
			if e := w.at(id, w.view.to); w.view.counts(e) && e.Time >= w.view.oldest {
				reports = append(reports, e.Report)
			}
		} else if all := w.stretches(id); len(all) > 0 {
			s := all[0]
			reports = append(reports, geo.Report{ID: id, Time: s.time(s.from), Point: s.path.rounded(s.from)})
		}
	}
	return reports
}

// Resampled returns the matching positions of a bounded During at the multiples of every.
func (w Ways) Resampled(every time.Duration) (reports []geo.Report) {
	for _, id := range w.objects() {
		entries, period := w.view.world.entries[id], geo.Time(every.Milliseconds())
		for t := geo.Time(math.Ceil(float64(w.view.from)/float64(period))) * period; t <= w.view.to; t += period {
			e := w.at(id, t)
			// A report counts even if a removal follows at once.
			for i := len(entries) - 2; i >= 0; i-- {
				if entries[i].Time == t && entries[i+1].tombstone && w.view.counts(entries[i]) {
					e = entries[i]
				}
			}
			if e.Time == t && w.view.counts(e) {
				reports = append(reports, e.Report)
			}
		}
	}
	return reports
}

// Distances returns how close each matching object of a During comes to a point.
func (w Ways) Distances(target geo.Point) map[geo.ID]float64 {
	distances := map[geo.ID]float64{}
	for _, id := range w.objects() {
		for _, s := range w.stretches(id) {
			distance := func(t float64) float64 { return w.view.world.space.Distance(target, s.path.exact(t)) }
			t, _ := least([]interval{s.interval}, distance, s.path)
			if old, known := distances[id]; !known || distance(t) < old {
				distances[id] = distance(t)
			}
		}
	}
	return distances
}

// Travelled returns the length of each matching object's stretches of a During.
func (w Ways) Travelled() map[geo.ID]float64 {
	lengths := map[geo.ID]float64{}
	for _, id := range w.objects() {
		for _, s := range w.stretches(id) {
			lengths[id] += w.view.world.space.Distance(s.path.exact(s.from), s.path.exact(s.to))
		}
	}
	return lengths
}

// Meetings returns every pair of a During that ever matches at one instant, with its least
// distance at such an instant.
func (w Ways) Meetings() (pairs []Pair) {
	ids := w.objects()
	ways := make([][]stretch, len(ids))
	for i, id := range ids {
		for _, s := range w.stretches(id) {
			if first := s; s.start == s.end { // Only the ends count of what takes no time.
				first.to, s.from = s.from, s.to
				ways[i] = append(ways[i], first)
			}
			ways[i] = append(ways[i], s)
		}
	}
	for i := range ids {
		for j := i + 1; j < len(ids); j++ {
			distance := math.Inf(1)
			for _, a := range ways[i] {
				for _, b := range ways[j] {
					distance = min(distance, w.between(a, b))
				}
			}
			if distance < math.Inf(1) {
				pairs = append(pairs, Pair{ids[i], ids[j], distance})
			}
		}
	}
	return pairs
}

func (w Ways) between(a, b stretch) float64 {
	const rounding = 1e-6 // milliseconds
	from, to := max(a.after(a.start, a.from), b.after(a.start, b.from)), min(a.after(a.start, a.to), b.after(a.start, b.to))
	if from > to+rounding {
		return math.Inf(1)
	}
	place := func(s stretch, share float64) geo.Point {
		if s.start == s.end {
			return s.path.exact(s.from)
		}
		return s.path.exact((from + share*(to-from) - s.after(a.start, 0)) / float64(s.end-s.start))
	}
	distance := func(share float64) float64 { return w.view.world.space.Distance(place(a, share), place(b, share)) }
	share, _ := least([]interval{{0, 1}}, distance, a.path, b.path)
	return distance(share)
}

// Visits returns the visits of a During, by ID and zone and then in order.
func (w Ways) Visits(zones []geo.Region) (visits []Visit) {
	const rounding = 1e-11 // of a step
	everywhere := w
	everywhere.view.regions, everywhere.view.conditions = nil, nil
	place := func(s stretch, fraction float64) float64 { return float64(s.number) + fraction }
	for _, id := range w.objects() {
		whole := everywhere.stretches(id)
		for z, zone := range zones {
			end := math.Inf(-1)
			for _, s := range (Ways{w.view.In(zone), w.gap}).stretches(id) {
				if first := whole[0]; place(s, s.from) > end+rounding {
					visits = append(visits, Visit{ID: id, Zone: z, First: s.time(s.from), Entered: place(s, s.from) > place(first, first.from)+rounding})
				}
				visit, last := &visits[len(visits)-1], whole[len(whole)-1]
				end = place(s, s.to)
				visit.Last, visit.Left = s.time(s.to), end < place(last, last.to)-rounding
			}
		}
	}
	return visits
}

// A Crossing is an object passing from one side of a gate to the other.
type Crossing struct {
	geo.Report
	Gate    int
	ToRight bool
}

// Crossings returns those of a During, by ID, step, gate and edge. No step may pass through
// a gate's vertex.
func (w Ways) Crossings(gates [][]geo.Point) (crossings []Crossing) {
	everywhere := w
	everywhere.view.regions, everywhere.view.conditions = nil, nil
	for _, id := range w.objects() {
		for _, s := range everywhere.stretches(id) {
			for g, points := range gates {
				for i := range points[1:] {
					edge := w.step(entry{Report: geo.Report{Point: points[i]}}, entry{Report: geo.Report{Point: points[i+1]}})
					if t, toRight, crosses := cross(s.path, edge); crosses && s.from <= t && t <= s.to && w.matches(id, s, t) {
						crossings = append(crossings, Crossing{geo.Report{ID: id, Time: s.time(t), Point: s.path.rounded(t)}, g, toRight})
					}
				}
			}
		}
	}
	return crossings
}

// matches reports whether the view keeps the point at a fraction of an object's step.
func (w Ways) matches(id geo.ID, s stretch, fraction float64) bool {
	e := w.view.world.entries[id][s.number]
	e.Time, e.Point = s.start+geo.Time(s.after(s.start, fraction)), s.path.rounded(fraction)
	return w.view.counts(e)
}

// cross returns the fraction of a step at which it changes sides of an edge.
func cross(step, edge *path) (fraction float64, toRight, crosses bool) {
	turns := []float64{0}
	if step.view.world.space.IsEarth() {
		turns = []float64{0, -turn, turn}
	}
	a, b := edge.at(0), edge.at(1)
	for _, shift := range turns {
		p, q := step.at(0), step.at(1)
		p.x, q.x = p.x+shift, q.x+shift
		if toRight = orientation(a, b, q) < 0; toRight != (orientation(a, b, p) < 0) && orientation(p, q, a) != orientation(p, q, b) {
			dx, dy := b.x-a.x, b.y-a.y
			return min(max(((a.x-p.x)*dy-(a.y-p.y)*dx)/((q.x-p.x)*dy-(q.y-p.y)*dx), 0), 1), toRight, true
		}
	}
	return 0, false, false
}

// Trips returns the reports of each trip of a During view, by ID and in order. With a
// minDwell of 0, no stay ends one.
func (v View) Trips(gap time.Duration, distance float64, minDwell time.Duration) (trips [][]geo.Report) {
	for _, track := range v.tracks() {
		staying := make([]bool, len(track)) // on the way to each entry
		for first := 0; first < len(track) && minDwell > 0; first++ {
			end := first
			for end < len(track) && v.counts(track[end]) && v.world.space.Distance(track[first].Point, track[end].Point) <= distance {
				end++
			}
			for isStay := end > first && lasts(track[first], track[end-1], minDwell); isStay && first < end-1; {
				first++
				staying[first] = true
			}
		}
		goesOn := false
		for i, b := range track[1:] {
			a, wasGoing := track[i], goesOn
			if goesOn = v.counts(a) && v.counts(b) && !staying[i+1] && b.Time-a.Time <= geo.Time(gap.Milliseconds()); !goesOn {
				continue
			} else if !wasGoing {
				trips = append(trips, []geo.Report{a.Report})
			}
			trips[len(trips)-1] = append(trips[len(trips)-1], b.Report)
		}
	}
	return trips
}
