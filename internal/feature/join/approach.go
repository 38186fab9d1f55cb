package join

import (
	"cmp"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// An approach is where two objects are at one time, and their distance.
type approach struct {
	distance float64
	time     geo.Time
	a, b     fixed.Pos
}

var noApproach = approach{distance: math.Inf(1)}

func (a *approach) beats(other *approach) bool {
	if a.distance != other.distance {
		return a.distance < other.distance
	}
	// The places decide last, so that the answer does not depend on the order of the search.
	return cmp.Or(cmp.Compare(a.time, other.time), cmp.Compare(min(a.a, a.b), min(other.a, other.b)), cmp.Compare(max(a.a, a.b), max(other.a, other.b))) < 0
}

// closest returns the closest approach of two pieces while they overlap in time. It may
// return noApproach in place of one beyond the Distance. Within that distance of a, a step
// east is at least the root of squeeze times as long as one north.
func (m *meetingJoin) closest(a, b *step.Piece, squeeze float64) approach {
	if a.Duration() == 0 && a.In.From < a.In.To {
		from, to := *a, *a
		from.In.To, to.In.From = a.In.From, a.In.To
		return closer(m.closest(&from, b, squeeze), m.closest(&to, b, squeeze))
	} else if b.Duration() == 0 && b.In.From < b.In.To {
		from, to := *b, *b
		from.In.To, to.In.From = b.In.From, b.In.To
		return closer(m.closest(a, &from, squeeze), m.closest(a, &to, squeeze))
	}
	// Times count from the later start, which gives a pair one rounding either way round.
	const rounding = 1.0 / 256
	origin := max(a.A.Time, b.A.Time)
	startA, startB := float64(a.A.Time-origin), float64(b.A.Time-origin)
	from := max(startA+a.In.From*a.Duration(), startB+b.In.From*b.Duration())
	to := min(startA+a.In.To*a.Duration(), startB+b.In.To*b.Duration())
	if from > to+rounding {
		return noApproach
	}
	lineA, lineB := m.cut(a, from-startA, to-startA), m.cut(b, from-startB, to-startB)
	if m.isApart(lineA, lineB, squeeze) {
		return noApproach
	}
	isSwapped := a.A.Pos > b.A.Pos || a.A.Pos == b.A.Pos && a.B.Pos > b.B.Pos
	if isSwapped {
		lineA, lineB = lineB, lineA
	}
	t := 0.0
	if lineA.From != lineA.To || lineB.From != lineB.To {
		t, _ = shape.Approach(m.Space, lineA, lineB, shape.Span{From: 0, To: 1})
	}
	found := approach{a: step.Round(m.Space, lineA.At(t)), b: step.Round(m.Space, lineB.At(t))}
	// The time is a whole millisecond at which both match, if there is one.
	found.time = origin + geo.Time(max(min(math.Round(from+t*(to-from)), math.Floor(to+rounding)), math.Ceil(from-rounding)))
	found.distance = shape.Distance(m.Space, shape.XYOf(found.a), shape.XYOf(found.b))
	if isSwapped {
		found.a, found.b = found.b, found.a
	}
	return found
}

func closer(a, b approach) approach {
	if b.beats(&a) {
		return b
	}
	return a
}

// cut returns the line of a piece between two times, which count from the start of its step.
func (m *meetingJoin) cut(p *step.Piece, from, to float64) shape.Line {
	line, in := p.Line(m.Space), p.In
	if duration := p.Duration(); duration > 0 {
		in = shape.Span{From: min(max(from/duration, in.From), in.To), To: max(min(to/duration, in.To), in.From)}
	}
	return shape.Line{From: line.At(in.From), To: line.At(in.To)}
}

// isApart is a prefilter on a flat map: it is true only of lines that keep out of reach.
func (m *meetingJoin) isApart(a, b shape.Line, squeeze float64) bool {
	from := shape.XY{X: a.From.X - b.From.X, Y: a.From.Y - b.From.Y}
	by := shape.XY{X: a.To.X - b.To.X - from.X, Y: a.To.Y - b.To.Y - from.Y}
	if m.Space.IsEarth() {
		if from.X = shape.ShortWay(from.X); math.Abs(from.X+by.X) > fixed.EarthWidth/2 {
			return false
		}
	}
	t := min(max(shape.Nearest(from, by, squeeze), 0), 1)
	dx, dy := from.X+t*by.X, from.Y+t*by.Y
	return squeeze*dx*dx+dy*dy > m.reach*m.reach
}
