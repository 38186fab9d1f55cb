package tpr

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A box is a rectangle at a time, and the velocities of its edges. It is neither
// wrapped nor stopped at a pole, and bounds nothing before its time.
type box struct {
	time geo.Time
	x, y extent
}

// An extent is a box on one axis, in steps and steps a millisecond.
type extent struct{ low, high, slow, fast float64 }

func boxOf(p *motion.Path) box {
	x, y := float64(p.Pos.X()), float64(p.Pos.Y())
	return box{p.Time, extent{x, x, p.VX, p.VX}, extent{y, y, p.VY, p.VY}}
}

func (e extent) after(ms float64) extent {
	return extent{e.low + e.slow*ms, e.high + e.fast*ms, e.slow, e.fast}
}

func (e extent) with(o extent) extent {
	return extent{min(e.low, o.low), max(e.high, o.high), min(e.slow, o.slow), max(e.fast, o.fast)}
}

// widened moves both edges out by some steps, and by more than rounding can have moved them in.
func (e extent) widened(steps float64) extent {
	steps += min(steps, 1) * (math.Abs(e.low) + math.Abs(e.high)) * 1e-10
	return extent{e.low - steps, e.high + steps, e.slow, e.fast}
}

func (e extent) covers(o extent) bool {
	return e.low <= o.low && e.high >= o.high && e.slow <= o.slow && e.fast >= o.fast
}

// at returns the extents of b at a time that is not before its own.
func (b *box) at(t geo.Time) (x, y extent) {
	ms := float64(t - b.time)
	return b.x.after(ms), b.y.after(ms)
}

// holds reports whether b covers another box from a time on, give or take some steps.
func (b *box) holds(inner *box, t geo.Time, slack float64) bool {
	x, y := b.at(t)
	innerX, innerY := inner.at(t)
	return x.widened(slack).covers(innerX) && y.widened(slack).covers(innerY)
}

// A probe is a query in the terms of boxes.
type probe struct {
	from                     geo.Time
	length                   float64 // milliseconds
	west, south, east, north float64
}

// newProbe returns the probe for boxes that are within a root's bounds, and valid from now on.
func newProbe(q *moving.Query, root *box, now geo.Time) probe {
	p := probe{from: max(q.From, now), length: float64(max(q.To, now) - max(q.From, now))}
	early := float64(p.from - q.From)
	p.west, p.east = float64(q.Rect.Min.X())+min(root.x.slow, 0)*early, float64(q.Rect.Max.X())+max(root.x.fast, 0)*early
	p.south, p.north = float64(q.Rect.Min.Y())+min(root.y.slow, 0)*early, float64(q.Rect.Max.Y())+max(root.y.fast, 0)*early
	// An object that has stopped at a pole is somewhere beyond it in its box.
	if q.Rect.Min.Y() == 0 {
		p.south, p.west, p.east = math.Inf(-1), math.Inf(-1), math.Inf(1)
	}
	if q.Rect.Max.Y() >= shape.NorthPole {
		p.north, p.west, p.east = math.Inf(1), math.Inf(-1), math.Inf(1)
	}
	return p
}

// meets intersects the times at which each edge of a box is on the right side of the probe.
func (p *probe) meets(b *box) bool {
	const rounding = 2
	x, y := b.at(p.from)
	first, last := y.widened(rounding).during(p.south, p.north, 0, p.length)
	if first > last {
		return false
	}
	x = x.widened(rounding)
	swept := x.with(x.after(p.length).widened(rounding))
	if min(swept.low, p.west) < 0 || max(swept.high, p.east) >= fixed.EarthWidth {
		// Is there a whole number of turns by which the two meet?
		return math.Ceil((swept.low-p.east)/fixed.EarthWidth) <= math.Floor((swept.high-p.west)/fixed.EarthWidth)
	}
	first, last = x.during(p.west, p.east, first, last)
	return first <= last
}

// during narrows an interval of milliseconds to when e meets a range. It is empty if it ends before it begins.
func (e extent) during(least, most, first, last float64) (float64, float64) {
	for _, edge := range [...]struct{ gap, closing float64 }{{e.low - most, -e.slow}, {least - e.high, e.fast}} {
		switch early, late := edge.gap > edge.closing*first, edge.gap > edge.closing*last; {
		case early && late:
			return 1, 0
		case early:
			first = min(edge.gap/edge.closing, last)
		case late:
			last = max(edge.gap/edge.closing, first)
		}
	}
	return first, last
}
