package step

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// AppendRows appends the corners of one object's pieces: the reports, and the points at
// which the way starts or stops matching.
func AppendRows(dst []fixed.Row, space *fixed.Space, pieces []Piece) []fixed.Row {
	start := len(dst)
	add := func(r fixed.Row) {
		if last := len(dst) - 1; last >= start && dst[last].Time == r.Time && dst[last].Pos == r.Pos {
			dst = dst[:last]
		}
		dst = append(dst, r)
	}
	for i := range pieces {
		p := &pieces[i]
		first, last := p.Times(p.In)
		add(p.Row(space, p.In.From, first))
		if p.In.To > p.In.From && (i+1 == len(pieces) || !pieces[i+1].Joined) {
			add(p.Row(space, p.In.To, last))
		}
	}
	return dst
}

// Resample yields the piece's positions at the multiples of every, from a time on. It
// returns the time after the last of them, and false if yield did.
func (p *Piece) Resample(space *fixed.Space, from, every geo.Time, yield func(fixed.Row) bool) (next geo.Time, more bool) {
	first, last := max(p.Ceil(p.In.From), from), p.Floor(p.In.To)
	if p.A != p.B {
		last = min(last, p.B.Time-1) // the report there starts a piece of its own
	}
	for t := first + (every-first%every)%every; t <= last; t += every {
		fraction := 0.0
		if t > p.A.Time {
			fraction = p.Fraction(t)
		}
		if from = t + 1; !yield(p.Row(space, fraction, t)) {
			return from, false
		}
	}
	return from, true
}

// Length returns the distance between the piece's ends.
func (p *Piece) Length(space *fixed.Space) float64 {
	return space.Distance(space.Point(p.PosAt(space, p.In.From)), space.Point(p.PosAt(space, p.In.To)))
}

// Closest returns the first point of some pieces that is closest to the ruler's, which is
// at target, and its distance. That is infinite if none is within the bound.
func Closest(space *fixed.Space, pieces []Piece, ruler *fixed.Ruler, target shape.XY, bound float64, poll *query.Poller) (at End, distance float64) {
	distance = math.Inf(1)
	for i := 0; i < len(pieces) && poll.Spend(16); i++ {
		p := &pieces[i]
		if rect, ok := p.Rect(space); ok && ruler.Least(rect) > min(bound, distance) {
			continue
		}
		fraction := p.In.From
		if p.A.Pos != p.B.Pos {
			fraction, _ = shape.Approach(space, p.Line(space), shape.Line{From: target, To: target}, p.In)
		}
		if pos := p.PosAt(space, fraction); ruler.To(pos) < distance {
			at, distance = End{p.Instant(fraction), pos}, ruler.To(pos)
		}
	}
	return at, distance
}

// Instant returns the millisecond of the piece that is nearest to a fraction of its step.
func (p *Piece) Instant(fraction float64) geo.Time {
	first, last := p.Times(p.In)
	return min(max(p.TimeAt(fraction), first), last)
}
