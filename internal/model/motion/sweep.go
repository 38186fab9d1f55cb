package motion

import (
	"cmp"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// MaxTurns is how many turns round the Earth of one path a Sweep looks at one by
// one; of any further ones it looks at a sample. Turns at latitudes that cannot
// matter do not count. Only a path that starts within metres of a pole, or at
// thousands of times the speed of sound, has so many in a day.
const MaxTurns = 1 << 16

// A Sweep answers queries about paths during one interval, keeping only their points
// in a shape. It is not safe for concurrent use; a copy made before its first use is
// independent.
//
// A path is continuous: it meets a shape that it crosses between two milliseconds.
// It also meets one that its rounded position at either end is in, so that an
// interval never finds less than the instants that bound it.
type Sweep struct {
	Space    *fixed.Space
	From, To geo.Time
	// Shape is nil for everywhere.
	Shape shape.Shape

	spans []shape.Span
	turns int // looked at for this path or pair
}

func (s *Sweep) holds(at shape.XY) bool { return holds(s.Shape, at) }

func holds(s shape.Shape, at shape.XY) bool { return s == nil || s.ContainsXY(at) }

// First returns the first point of p that is in the shape, if there is one: where
// the object is at its first whole millisecond inside, or where it comes in if it
// is out again by then.
func (s *Sweep) First(p Path) (geo.Time, shape.XY, bool) {
	if at := p.At(s.Space, s.From); s.holds(at) {
		return s.From, at, true
	}
	if s.From == s.To || p.IsStill() {
		return 0, shape.XY{}, false
	}
	s.turns = 0
	var legs [3]Leg
	for _, leg := range p.AppendLegs(legs[:0], s.Space, s.From, s.To) {
		ms, enters := s.entry(leg)
		if !enters {
			continue
		}
		for _, t := range [...]geo.Time{s.From + geo.Time(ms), s.From + geo.Time(math.Ceil(ms))} {
			if at := p.At(s.Space, t); s.holds(at) {
				return t, at, true
			}
		}
		return s.From + geo.Time(math.Round(ms)), snap(s.Space, leg.At(s.Space, ms)), true
	}
	at := p.At(s.Space, s.To)
	return s.To, at, s.holds(at)
}

func (s *Sweep) entry(l Leg) (ms float64, enters bool) {
	if turn := l.turn(s.Space); l.To-l.From > turn {
		if s.Shape.Relate(l.band()) == query.Outside {
			return 0, false
		}
		if middle := l.time(0.5); l.VY != 0 && s.divisible(l, middle) {
			if ms, enters = s.entry(l.Cut(s.Space, l.From, middle)); enters {
				return ms, true
			}
			return s.entry(l.Cut(s.Space, middle, l.To))
		}
		l.To = max(l.From+turn, math.Nextafter(l.From, l.To))
	}
	s.turns++
	for _, aside := range [...]float64{0, -epsilon, epsilon} {
		if s.spans = s.Shape.Clip(s.spans[:0], l.beside(s.Space, aside).line(s.Space)); len(s.spans) > 0 {
			return l.time(s.spans[0].From), true
		}
	}
	return 0, false
}

// epsilon, in steps, is more than rounding takes a path off a corner that it touches
// or an edge that it runs along. One that misses is tried again that far to each side.
const epsilon = 1.0 / 4096

func (s *Sweep) divisible(l Leg, middle float64) bool {
	return s.turns < MaxTurns && l.From < middle && middle < l.To
}

// An approach is the least distance found so far, and where the two then are.
type approach struct {
	distance float64
	a, b     shape.XY
	// The shapes that each must be in; nil is everywhere.
	ofA, ofB shape.Shape
}

// Closest returns the point of p in the shape that is closest to target, if p
// meets the shape at all.
func (s *Sweep) Closest(p Path, target geo.Point) (shape.XY, bool) {
	best := approach{distance: math.Inf(1), ofA: s.Shape}
	if s.From < s.To && !p.IsStill() {
		s.turns = 0
		still := Leg{To: float64(s.To - s.From), Start: wrap(s.Space, shape.Locate(s.Space, target))}
		var legs [3]Leg
		for _, leg := range p.AppendLegs(legs[:0], s.Space, s.From, s.To) {
			s.approach(leg, still, &best)
		}
	}
	if best.distance < math.Inf(1) {
		return snap(s.Space, best.a), true
	}
	_, at, meets := s.First(p)
	return at, meets
}

// Between returns the least distance between two objects while both are in the
// shape, or infinity if they never are.
func (s *Sweep) Between(p, q Path) float64 { return s.BetweenIn(p, q, s.Shape) }

// BetweenIn is [Sweep.Between] with a shape of its own for q.
func (s *Sweep) BetweenIn(p, q Path, ofQ shape.Shape) float64 {
	best := approach{distance: math.Inf(1), ofA: s.Shape, ofB: ofQ}
	// One order for a pair gives it one rounding.
	if cmp.Or(cmp.Compare(p.Pos, q.Pos), cmp.Compare(p.VX, q.VX), cmp.Compare(p.VY, q.VY), cmp.Compare(p.Time, q.Time)) > 0 {
		p, q, best.ofA, best.ofB = q, p, best.ofB, best.ofA
	}
	if s.From < s.To && (!p.IsStill() || !q.IsStill()) {
		s.turns = 0
		var legsOfP, legsOfQ [3]Leg
		legs := q.AppendLegs(legsOfQ[:0], s.Space, s.From, s.To)
		for _, a := range p.AppendLegs(legsOfP[:0], s.Space, s.From, s.To) {
			for _, b := range legs {
				s.approach(a, b, &best)
			}
		}
	}
	if best.distance < math.Inf(1) {
		return shape.Distance(s.Space, snap(s.Space, best.a), snap(s.Space, best.b))
	}
	for _, t := range [...]geo.Time{s.From, s.To} {
		if a, b := p.At(s.Space, t), q.At(s.Space, t); holds(best.ofA, a) && holds(best.ofB, b) {
			best.distance = min(best.distance, shape.Distance(s.Space, a, b))
		}
	}
	return best.distance
}

// approach lowers best to the closest that two legs come while they overlap in time.
func (s *Sweep) approach(a, b Leg, best *approach) {
	from, to := max(a.From, b.From), min(a.To, b.To)
	if from > to {
		return
	}
	a, b = a.Cut(s.Space, from, to), b.Cut(s.Space, from, to)
	if best.ofA == nil && best.ofB == nil && s.Space.IsEarth() {
		// Turning both about the axis changes no distance.
		a.VX, b.VX = a.VX-b.VX, 0
	}
	s.bisect(a, b, best)
}

// bisect halves legs that go round the Earth until they do not. Two objects are
// never closer than their latitudes are, which rules out all but a few turns.
func (s *Sweep) bisect(a, b Leg, best *approach) {
	if turn := min(a.turn(s.Space), b.turn(s.Space)); a.To-a.From > turn {
		first, last := a.Start.Y-b.Start.Y, a.At(s.Space, a.To).Y-b.At(s.Space, b.To).Y
		gap := max(min(first, last), -max(first, last), 0)
		if (gap+1)*s.Space.StepLength() >= best.distance*(1-1e-6) || rulesOut(best.ofA, a) || rulesOut(best.ofB, b) {
			return
		}
		repeats := a.VY == 0 && b.VY == 0 && (a.VX == 0 || b.VX == 0 || a.VX == b.VX)
		if middle := a.time(0.5); !repeats && s.divisible(a, middle) {
			halves := [2][2]float64{{a.From, middle}, {middle, a.To}}
			if math.Abs(last) < math.Abs(first) {
				halves[0], halves[1] = halves[1], halves[0]
			}
			for _, h := range halves {
				s.bisect(a.Cut(s.Space, h[0], h[1]), b.Cut(s.Space, h[0], h[1]), best)
			}
			return
		}
		a.To = max(a.From+turn, math.Nextafter(a.From, a.To))
		b.To = a.To
	}
	s.turns++
	s.measure(a.line(s.Space), b.line(s.Space), best)
}

func rulesOut(s shape.Shape, l Leg) bool { return s != nil && s.Relate(l.band()) == query.Outside }

func (s *Sweep) measure(a, b shape.Line, best *approach) {
	switch {
	case best.ofA != nil && best.ofB != nil:
		s.spans = shape.ClipBoth(s.spans[:0], best.ofA, a, best.ofB, b)
	case best.ofA != nil:
		s.spans = best.ofA.Clip(s.spans[:0], a)
	case best.ofB != nil:
		s.spans = best.ofB.Clip(s.spans[:0], b)
	default:
		s.spans = append(s.spans[:0], shape.Span{From: 0, To: 1})
	}
	for _, span := range s.spans {
		if t, distance := shape.Approach(s.Space, a, b, span); distance < best.distance {
			best.distance, best.a, best.b = distance, a.At(t), b.At(t)
		}
	}
}
