package boxtree

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Probe is a search for the reports of a window that are nearest to a point.
// It is branch and bound: the bound tightens as it finds them.
type Probe struct {
	window Window
	ruler  *fixed.Ruler
	// Offer takes a report that is within the bound, and returns the new bound.
	// A negative one ends the search.
	Offer func(id geo.ID, t geo.Time, p fixed.Pos, distance float64) float64
	// Poll checks for cancellation while rows are scanned and none is offered.
	Poll query.Poller

	bound float64
	reach Box // holds what is both in the window and within the bound
	// waiting is the boxes of the tree being searched that are still to be opened.
	waiting queue
}

// NewProbe returns a probe without a bound.
func NewProbe(w Window, ruler *fixed.Ruler) *Probe {
	return &Probe{window: w, ruler: ruler, bound: math.Inf(1), reach: w.Box}
}

// Reach returns a box that holds every report that can still matter.
func (p *Probe) Reach() *Box { return &p.reach }

// Consider offers a row if it can matter.
func (p *Probe) Consider(id geo.ID, t geo.Time, pos fixed.Pos) {
	if !p.Poll.Spend(1) {
		p.tighten(-1)
	}
	if !p.reach.Contains(t) || !p.reach.Rect().Contains(pos) || !p.window.Admits(pos) {
		return
	}
	if distance := p.ruler.To(pos); distance <= p.bound {
		if bound := p.Offer(id, t, pos, distance); bound < p.bound {
			p.tighten(bound)
		}
	}
}

func (p *Probe) tighten(bound float64) {
	p.bound = bound
	if bound >= 0 {
		var rects [2]fixed.Rect
		circle := hull(p.ruler.AppendReach(rects[:0], bound), p.reach.Span)
		if r, ok := circle.Rect().Intersect(p.window.Rect()); ok {
			p.reach = hull([]fixed.Rect{r}, p.reach.Span)
			return
		}
	}
	p.reach.Span = Empty.Span
}

// least returns a distance that no report in b is closer than, and whether any
// of them can matter.
func (p *Probe) least(b *Box) (float64, bool) {
	if !p.reach.meets(b) || p.window.Relate(b) == query.Outside {
		return 0, false
	}
	distance := p.ruler.Least(b.Rect())
	return distance, distance <= p.bound
}

// Wants reports whether a report in b can matter.
func (p *Probe) Wants(b *Box) bool {
	_, ok := p.least(b)
	return ok
}
