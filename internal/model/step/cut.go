package step

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Cutter finds the points of ways that are in an interval and a shape, and at which a
// condition holds. It is not safe for concurrent use; a copy made before its first use is
// independent.
type Cutter struct {
	Space         *fixed.Space
	From, To, Gap geo.Time
	// Shape and Where may be nil, for all.
	Shape shape.Shape
	Where query.Condition
	// Once Poll has an error, which may be Where's, what the Cutter appends means nothing.
	Poll query.Poller

	values        query.Timeline // of the track in hand
	places, times []shape.Span
}

// justBefore, in milliseconds, is how long before a change of a value a piece ends.
const justBefore = 4 * slack

// Append appends the pieces of a track, in order. The track has the object's rows of the
// interval, and the nearest one on each side. Where may overwrite them.
func (c *Cutter) Append(dst []Piece, track []fixed.Row) []Piece {
	if c.Where != nil && c.Poll.Err == nil {
		if c.values, c.Poll.Err = c.Where.Track(track); c.Poll.Err != nil {
			return dst
		}
		defer c.values.Release()
	}
	start, isFirst, lastPoint := len(dst), true, -1
	for i := 0; i < len(track) && c.Poll.Spend(1); i++ {
		a, b := &track[i], &track[i]
		if i+1 < len(track) && Joins(a, &track[i+1], c.Gap) {
			b = &track[i+1]
		}
		p := Piece{ID: a.ID, Step: Between(a, b), Vel: a.Vel}
		in := p.During(c.From, c.To)
		// The end of a step belongs to the report there.
		if a.IsTombstone() || in.From > in.To || in.From == 1 {
			continue
		}
		p.Joined = len(dst) > start && lastPoint == len(dst)-1 && dst[lastPoint].In.To == 1
		lastPoint = -1
		for _, p.In = range c.matching(&p, b, in) {
			p.Joined, p.First = p.Joined && p.In.From == 0, isFirst && p.In.From == in.From
			if a == b {
				p.In.To = 0
			}
			if dst = append(dst, p); a == b || p.In.To == in.To {
				lastPoint = len(dst) - 1
			}
			p.Joined = false
		}
		isFirst = false
	}
	if lastPoint >= 0 {
		dst[lastPoint].Last = true
	}
	return dst
}

// matching returns the spans of a step that match, within one that is in the interval.
func (c *Cutter) matching(p *Piece, b *fixed.Row, in shape.Span) []shape.Span {
	c.places = append(c.places[:0], in)
	if c.Shape != nil {
		c.times = Clip(c.times[:0], c.Space, c.Shape, &p.Step)
		c.places = intersect(c.places, c.times)
	}
	if c.Where != nil && len(c.places) > 0 {
		c.places = intersect(c.places, c.holding(p, b))
	}
	if n := len(c.places); n > 0 && c.places[n-1].From == 1 {
		return c.places[:n-1]
	}
	return c.places
}

// holding returns the spans of a step in which the condition holds. Up to its end, b, a
// step has the velocity of its first report.
func (c *Cutter) holding(p *Piece, b *fixed.Row) []shape.Span {
	c.times = c.times[:0]
	if p.A.Time == p.B.Time {
		if c.values.Holds(p.A.Time, p.Vel) {
			c.times = append(c.times, shape.Span{From: 0, To: 1})
		}
		return c.times
	}
	running := false
	for t := max(p.A.Time, c.From); t <= min(p.B.Time, c.To) && c.Poll.Spend(1); {
		vel, until := b.Vel, t+1
		if t < p.B.Time {
			vel, until = p.Vel, min(c.values.Next(t), p.B.Time)
		}
		holds := c.values.Holds(t, vel)
		if holds && !running {
			c.times = append(c.times, shape.Span{From: p.Fraction(t)})
		}
		if running, t = holds, until; holds {
			c.times[len(c.times)-1].To = min((float64(t-p.A.Time)-justBefore)/p.Duration(), 1)
		}
	}
	return c.times
}

// intersect replaces some spans with what they share with others. Both are in order and apart.
func intersect(own, others []shape.Span) []shape.Span {
	n := len(own)
	for i, j := 0, 0; i < n && j < len(others); {
		if shared := (shape.Span{From: max(own[i].From, others[j].From), To: min(own[i].To, others[j].To)}); shared.From <= shared.To {
			own = append(own, shared)
		}
		if own[i].To < others[j].To {
			i++
		} else {
			j++
		}
	}
	return slices.Delete(own, 0, n)
}

// Clip appends the spans of a step that are in a shape, in order and apart. They hold
// each of its reports that the shape contains, whatever rounding does to the line.
func Clip(dst []shape.Span, space *fixed.Space, area shape.Shape, s *Step) []shape.Span {
	whole, start := shape.Span{From: 0, To: 1}, len(dst)
	if s.A.Pos == s.B.Pos {
		if area.Contains(s.A.Pos) {
			dst = append(dst, whole)
		}
		return dst
	}
	if rect, ok := s.Rect(space); ok {
		switch area.Relate(rect) {
		case query.Outside:
			return dst
		case query.Inside:
			return append(dst, whole)
		case query.Crossing:
		}
	}
	dst = area.Clip(dst, s.Line(space))
	if (len(dst) == start || dst[start].From > 0) && area.Contains(s.A.Pos) {
		dst = slices.Insert(dst, start, shape.Span{From: 0, To: 0})
	}
	if (len(dst) == start || dst[len(dst)-1].To < 1) && area.Contains(s.B.Pos) {
		dst = append(dst, shape.Span{From: 1, To: 1})
	}
	return dst
}

// Rect returns the Rect between the ends of a step, and whether the step keeps within it:
// one over the antimeridian does not.
func (s *Step) Rect(space *fixed.Space) (fixed.Rect, bool) {
	r := fixed.Rect{Min: s.A.Pos, Max: s.A.Pos}.Union(fixed.Rect{Min: s.B.Pos, Max: s.B.Pos})
	return r, r.Max.X()-r.Min.X() <= fixed.EarthWidth/2 || !space.IsEarth()
}

var spanBuffers query.Buffers[shape.Span]

// Meets reports whether a step has a point in the interval and the shape, if there is
// one. It ignores the condition, and is safe for concurrent use.
func (c *Cutter) Meets(s Step) bool {
	in := s.During(c.From, c.To)
	if in.From > in.To || c.Shape == nil {
		return in.From <= in.To
	}
	spans := spanBuffers.Get()
	defer spanBuffers.Put(spans)
	*spans = Clip(*spans, c.Space, c.Shape, &s)
	return slices.ContainsFunc(*spans, func(o shape.Span) bool { return o.From <= in.To && in.From <= o.To })
}

// At returns where an object is at t, given its last row by then and the row after that,
// which may be nil: on the step between them if there is one, and otherwise at the first.
func At(space *fixed.Space, t, gap geo.Time, last, next *fixed.Row) fixed.Row {
	row := *last
	if next != nil && Joins(last, next, gap) {
		s := Between(last, next)
		row.Time, row.Pos = t, s.PosAt(space, s.Fraction(t))
	}
	return row
}
