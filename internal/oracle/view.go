package oracle

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/condition"
)

type tense uint8

const (
	now tense = iota
	at
	during
	predict
)

// A View is a time, restricted by regions and filters. Its answers are in order of ID.
type View struct {
	world      *World
	tense      tense
	from, to   geo.Time
	oldest     geo.Time
	gaps       []time.Duration
	regions    []Region
	ids        [][]geo.ID
	tags       []string
	conditions []*condition.Node
}

// A Neighbor is an object at a distance from a point.
type Neighbor struct {
	ID       geo.ID
	Point    geo.Point
	Distance float64
}

// A Pair is two objects, the lesser ID first, and their least distance.
type Pair struct {
	A, B     geo.ID
	Distance float64
}

func (w *World) view(tense tense, from, to geo.Time) View {
	return View{world: w, tense: tense, from: from, to: to, oldest: math.MinInt64}
}

// Now has each object at its newest report. The clock matters to MaxAge only.
func (w *World) Now(clock geo.Time) View { return w.view(now, clock, clock) }

// At has each object at its newest report not after t.
func (w *World) At(t geo.Time) View { return w.view(at, t, t) }

// During has each object at each of its reports in the interval.
func (w *World) During(from, to geo.Time) View { return w.view(during, from, to) }

// Predict has each object at its newest report, moved to t.
func (w *World) Predict(t geo.Time) View { return w.view(predict, t, t) }

// PredictDuring has each object at each point of its path in the interval.
func (w *World) PredictDuring(from, to geo.Time) View { return w.view(predict, from, to) }

// On returns the same view of another world in the same space.
func (v View) On(w *World) View {
	v.world = w
	return v
}

// In keeps the positions in the region.
func (v View) In(r geo.Region) View {
	v.regions = append(slices.Clip(v.regions), v.world.Region(r))
	return v
}

// Of keeps these objects.
func (v View) Of(ids ...geo.ID) View {
	v.ids = append(slices.Clip(v.ids), ids)
	return v
}

// Tagged keeps the objects that carry all these tags.
func (v View) Tagged(tags ...string) View {
	v.tags = slices.Concat(v.tags, tags)
	return v
}

// MaxAge keeps the objects whose report is at most d older than the view's time.
func (v View) MaxAge(d time.Duration) View {
	v.oldest = max(v.oldest, v.from.Add(-d))
	return v
}

// Gap limits how far apart in time the two reports of a pair may be.
func (v View) Gap(d time.Duration) View {
	v.gaps = append(slices.Clip(v.gaps), d)
	return v
}

// An object is what a view has of one object: its matching reports, and for one
// that moves through a predicted interval, its path.
type object struct {
	id      geo.ID
	reports []geo.Report
	path    *path
}

func (v View) keeps(id geo.ID) bool {
	return !slices.ContainsFunc(v.ids, func(ids []geo.ID) bool { return !slices.Contains(ids, id) }) &&
		!slices.ContainsFunc(v.tags, func(tag string) bool { return !slices.Contains(v.world.tags[id], tag) })
}

func (v View) holds(p geo.Point) bool {
	return !slices.ContainsFunc(v.regions, func(r Region) bool { return !r.Contains(p) })
}

func (v View) objects() (objects []object) {
	for id, entries := range v.world.entries {
		if !v.keeps(id) {
			continue
		}
		if o := v.object(id, entries); len(o.reports) > 0 {
			objects = append(objects, o)
		}
	}
	slices.SortFunc(objects, func(a, b object) int { return v.world.Compare(a.id, b.id) })
	return objects
}

func (v View) object(id geo.ID, entries []entry) object {
	o := object{id: id}
	if v.tense == at || v.tense == during {
		entries = upTo(entries, v.to)
	}
	if v.tense == during {
		for _, e := range entries {
			if !e.tombstone && e.Time >= v.from && v.holds(e.Point) && v.Meets(e.Report) {
				o.reports = append(o.reports, e.Report)
			}
		}
		return o
	}
	if len(entries) == 0 {
		return o
	}
	newest := entries[len(entries)-1]
	switch {
	case newest.tombstone || newest.Time < v.oldest || !v.Meets(newest.Report):
	case v.tense == predict:
		o.path = v.path(entries)
		if t, p, meets := o.path.first(); meets {
			newest.Time, newest.Point = t, p
			o.reports = append(o.reports, newest.Report)
		}
		if v.from == v.to {
			o.path = nil
		}
	case v.holds(newest.Point):
		o.reports = append(o.reports, newest.Report)
	}
	return o
}

// IDs returns the matching objects.
func (v View) IDs() (ids []geo.ID) {
	for _, o := range v.objects() {
		ids = append(ids, o.id)
	}
	return ids
}

// Reports returns the matching reports, each object's in order.
func (v View) Reports() (reports []geo.Report) {
	for _, o := range v.objects() {
		reports = append(reports, o.reports...)
	}
	return reports
}

// Nearest returns the k nearest objects. Of an object's equally near reports it
// takes the least by X and then Y.
func (v View) Nearest(p geo.Point, k int) (near []Neighbor) {
	for _, o := range v.objects() {
		var places []Neighbor
		for _, r := range o.reports {
			if o.path != nil {
				r.Point = o.path.closest(p, r.Point)
			}
			places = append(places, Neighbor{o.id, r.Point, v.world.space.Distance(p, r.Point)})
		}
		near = append(near, slices.MinFunc(places, func(a, b Neighbor) int {
			return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Point.X, b.Point.X), cmp.Compare(a.Point.Y, b.Point.Y))
		}))
	}
	slices.SortStableFunc(near, func(a, b Neighbor) int { return cmp.Compare(a.Distance, b.Distance) })
	return near[:min(k, len(near))]
}

// Pairs returns the pairs of objects that come at most distance apart.
func (v View) Pairs(distance float64) (pairs []Pair) {
	objects := v.objects()
	for i, a := range objects {
		for _, b := range objects[i+1:] {
			if least := v.between(a, b); least <= distance && least < math.Inf(1) {
				pairs = append(pairs, Pair{a.id, b.id, least})
			}
		}
	}
	return pairs
}

// PairsWith returns the pairs of an object of v and one of other that come at most distance
// apart. Within one world, one that matches both ways round comes once, lesser first.
func (v View) PairsWith(other View, distance float64) (pairs []Pair) {
	v.gaps = slices.Concat(v.gaps, other.gaps)
	same, others := v.world == other.world, other.objects()
	for _, a := range v.objects() {
		for _, b := range others {
			least := v.between(a, b)
			if least > distance || math.IsInf(least, 1) || same && a.id == b.id {
				continue
			}
			// The mirror image of a pair came earlier just if that has the lesser first.
			if i := slices.IndexFunc(pairs, func(p Pair) bool { return p.A == b.id && p.B == a.id }); same && i >= 0 {
				pairs[i].Distance = min(pairs[i].Distance, least)
			} else {
				pairs = append(pairs, Pair{a.id, b.id, least})
			}
		}
	}
	return pairs
}

func (v View) between(a, b object) float64 {
	if a.path != nil {
		return a.path.between(b.path)
	}
	least, gap := math.Inf(1), geo.Time(time.Minute.Milliseconds())
	if len(v.gaps) > 0 {
		gap = geo.Time(slices.Min(v.gaps).Milliseconds())
	}
	for _, p := range a.reports {
		for _, q := range b.reports {
			if v.tense != during || max(p.Time-q.Time, q.Time-p.Time) <= gap {
				least = min(least, v.world.space.Distance(p.Point, q.Point))
			}
		}
	}
	return least
}
