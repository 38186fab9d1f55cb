package oracle

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// A path is an object's motion through a view's interval. Its times are
// milliseconds from the start of the interval.
//
// Nothing here is solved in closed form but the crossing of two lines. Distances
// are sampled, several times for each degree travelled, and then refined.
type path struct {
	view    View
	place   xy // at the report
	speed   xy // in steps a millisecond
	elapsed float64

	inside []interval // in the view's regions; nil until asked for
}

type interval struct {
	from, to float64
}

func (v View) path(entries []entry) *path {
	w, newest := v.world, entries[len(entries)-1]
	p := &path{view: v, place: w.steps(newest.Point), elapsed: float64(v.from) - float64(newest.Time)}
	switch vel := newest.Velocity; {
	case vel.HasSpeed && vel.Speed == 0, w.space.IsEarth() && math.Abs(p.place.y) == pole:
	case vel.HasSpeed && vel.HasHeading:
		east, north := math.Sincos(vel.Heading * math.Pi / 180)
		if math.Mod(vel.Heading, 90) == 0 {
			east, north = math.Round(east), math.Round(north)
		}
		if w.space.IsEarth() {
			east /= math.Sin((pole - math.Abs(p.place.y)) / pole * math.Pi / 2)
		}
		steps := vel.Speed / 1000 / w.space.StepLength()
		p.speed = xy{steps * east, steps * north}
	default:
		for _, e := range slices.Backward(entries) {
			if e.tombstone {
				break
			}
			if ms := float64(newest.Time - e.Time); ms > 0 {
				before := w.steps(e.Point)
				dx := p.place.x - before.x
				if w.space.IsEarth() && math.Abs(dx) > turn/2 {
					dx -= math.Copysign(turn, dx)
				}
				p.speed = xy{dx / ms, (p.place.y - before.y) / ms}
				break
			}
		}
	}
	return p
}

func (p *path) length() float64 { return float64(p.view.to - p.view.from) }

// moving returns the times between the poles, which need not be in the interval.
func (p *path) moving() interval {
	if !p.view.world.space.IsEarth() || p.speed.y == 0 {
		return interval{math.Inf(-1), math.Inf(1)}
	}
	south, north := (-pole-p.place.y)/p.speed.y-p.elapsed, (pole-p.place.y)/p.speed.y-p.elapsed
	return interval{min(south, north), max(south, north)}
}

// moved returns how far the object is at t from its report.
func (p *path) moved(t float64) xy {
	ms := p.elapsed + t
	dy := float64(p.speed.y * ms)
	if y := p.place.y + dy; p.view.world.space.IsEarth() && math.Abs(y) > pole {
		dy = math.Copysign(pole, y) - p.place.y
		ms = dy / p.speed.y
	}
	return xy{float64(p.speed.x * ms), dy}
}

// at returns the place at t, neither rounded nor wrapped.
func (p *path) at(t float64) xy {
	d := p.moved(t)
	return xy{p.place.x + d.x, p.place.y + d.y}
}

func (p *path) exact(t float64) geo.Point { return p.view.world.point(p.at(t)) }

// rounded counts from the corner of the space, as a stored position does. That
// decides which way a place halfway between two steps goes.
func (p *path) rounded(t float64) geo.Point {
	w, d := p.view.world, p.moved(t)
	x, y := w.space.Steps(geo.Point{})
	return w.point(xy{math.RoundToEven(p.place.x+x+d.x) - x, math.RoundToEven(p.place.y+y+d.y) - y})
}

// samples returns times from the start of in to its end, so close together that
// no distance between the paths dips twice from one to the next but one.
func samples(in interval, paths ...*path) []float64 {
	times := []float64{in.from, in.to}
	for _, p := range paths {
		moving := p.moving()
		from, to := max(in.from, moving.from), min(in.to, moving.to)
		n := 16
		if p.view.world.space.IsEarth() {
			n += int(math.Hypot(p.speed.x, p.speed.y) * (to - from) / 1e7 * 2)
		}
		for i := 0; i <= n && from < to; i++ {
			times = append(times, min(from+(to-from)*float64(i)/float64(n), to))
		}
	}
	slices.Sort(times)
	return slices.CompactFunc(times, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*(in.to-in.from) })
}

// dips returns the given times and those of the local minima of f between them.
func dips(times []float64, f func(float64) float64) []float64 {
	const rounding = 1e-6
	values := make([]float64, len(times))
	for i, t := range times {
		values[i] = f(t)
	}
	out := slices.Clone(times)
	for i, value := range values {
		before, after := max(i-1, 0), min(i+1, len(times)-1)
		if value > min(values[before], values[after])+rounding || values[before] == value && value == values[after] {
			continue
		}
		// Each side is searched by itself, since f is level on one while an object rests at a pole.
		for _, side := range [2]interval{{times[before], times[i]}, {times[i], times[after]}} {
			for range 80 {
				if a, b := side.from+(side.to-side.from)*0.4, side.from+(side.to-side.from)*0.6; f(a) <= f(b) {
					side.to = b
				} else {
					side.from = a
				}
			}
			out = append(out, side.from)
		}
	}
	return out
}

// crossings returns times that include all at which the path meets the edge of r.
func (p *path) crossings(r Region) (times []float64) {
	if r.parts == nil {
		return p.circleCrossings(r.circle)
	}
	start, end := p.at(0), p.at(p.length())
	for _, ring := range slices.Concat(r.parts...) {
		first, last := 0.0, 0.0
		if p.view.world.space.IsEarth() {
			first, last = math.Floor((min(start.x, end.x)-ring.east)/turn), math.Ceil((max(start.x, end.x)-ring.west)/turn)
		}
		for k := first; k <= last; k++ {
			for i, b := range ring.vertices[1:] {
				a := ring.vertices[i]
				dx, dy := b.x-a.x, b.y-a.y
				if closing := p.speed.x*dy - p.speed.y*dx; closing != 0 {
					times = append(times, ((a.x+k*turn-p.place.x)*dy-(a.y-p.place.y)*dx)/closing-p.elapsed)
				}
			}
		}
	}
	return times
}

func (p *path) circleCrossings(c geo.Circle) (crossings []float64) {
	beyond := func(t float64) float64 { return p.view.world.space.Distance(c.Center, p.exact(t)) - c.Radius }
	times := samples(interval{0, p.length()}, p)
	times = append(dips(times, beyond), dips(times, func(t float64) float64 { return -beyond(t) })...)
	slices.Sort(times)
	for i, hi := range times[1:] {
		lo := times[i]
		if out := beyond(lo) > 0; out != (beyond(hi) > 0) {
			for range 60 {
				if middle := (lo + hi) / 2; out == (beyond(middle) > 0) {
					lo = middle
				} else {
					hi = middle
				}
			}
			crossings = append(crossings, hi)
		}
	}
	return crossings
}

// intervals returns when the path is in the view's regions for more than an instant.
func (p *path) intervals() []interval {
	if p.inside != nil || p.length() == 0 {
		return p.inside
	}
	cuts := []float64{0, p.length(), p.moving().from, p.moving().to}
	for _, r := range p.view.regions {
		cuts = append(cuts, p.crossings(r)...)
	}
	cuts = slices.DeleteFunc(cuts, func(t float64) bool { return t < 0 || t > p.length() })
	slices.Sort(cuts)
	cuts = slices.Compact(cuts)
	p.inside = []interval{}
	for i, to := range cuts[1:] {
		from, last := cuts[i], len(p.inside)-1
		switch {
		case slices.ContainsFunc(p.view.regions, func(r Region) bool { return !r.holds(p.at((from + to) / 2)) }):
		case last >= 0 && p.inside[last].to == from:
			p.inside[last].to = to
		default:
			p.inside = append(p.inside, interval{from, to})
		}
	}
	return p.inside
}

// first returns the first matching point, at a whole millisecond if one is inside.
func (p *path) first() (geo.Time, geo.Point, bool) {
	times, inside := []float64{0, p.length()}, p.intervals()
	if len(inside) > 0 {
		times = []float64{0, math.Floor(inside[0].from), math.Ceil(inside[0].from)}
	}
	for _, t := range times {
		if p.view.holds(p.rounded(t)) {
			return p.view.from + geo.Time(t), p.rounded(t), true
		}
	}
	if len(inside) == 0 {
		return 0, geo.Point{}, false
	}
	return p.view.from + geo.Time(math.Round(inside[0].from)), p.rounded(inside[0].from), true
}

// least returns the time in the intervals at which f is least, if there are any.
func least(intervals []interval, f func(float64) float64, paths ...*path) (when float64, found bool) {
	best := math.Inf(1)
	for _, in := range intervals {
		for _, t := range dips(samples(in, paths...), f) {
			if value := f(t); value < best {
				best, when, found = value, t, true
			}
		}
	}
	return when, found
}

// closest returns the matching point that is closest to target, given the first.
func (p *path) closest(target, first geo.Point) geo.Point {
	distance := func(t float64) float64 { return p.view.world.space.Distance(target, p.exact(t)) }
	if t, found := least(p.intervals(), distance, p); found {
		return p.rounded(t)
	}
	return first
}

// between returns the least distance of two paths while both match, for more than an instant.
func (p *path) between(q *path) float64 {
	space := p.view.world.space
	var shared []interval
	for _, a := range p.intervals() {
		for _, b := range q.intervals() {
			if in := (interval{max(a.from, b.from), min(a.to, b.to)}); in.to-in.from > 1e-9*p.length() {
				shared = append(shared, in)
			}
		}
	}
	if t, found := least(shared, func(t float64) float64 { return space.Distance(p.exact(t), q.exact(t)) }, p, q); found {
		return space.Distance(p.rounded(t), q.rounded(t))
	}
	return math.Inf(1)
}
