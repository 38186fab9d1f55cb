package shape

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Line is the straight line between two places. On Earth it keeps between
// the poles and spans at most one turn, and From.X is wrapped; To.X is not.
type Line struct {
	From, To XY
}

// A Span is a closed stretch of a line, in fractions of the way along it.
type Span struct {
	From, To float64
}

// Step returns the line between two positions, on Earth the short way round.
func Step(space *fixed.Space, from, to fixed.Pos) Line {
	s := Line{XYOf(from), XYOf(to)}
	if space.IsEarth() {
		s.To.X = s.From.X + ShortWay(s.To.X-s.From.X)
	}
	return s
}

// At returns the place that is the fraction t of the way along s.
func (s Line) At(t float64) XY {
	return XY{s.From.X + t*(s.To.X-s.From.X), s.From.Y + t*(s.To.Y-s.From.Y)}
}

func (s Line) shifted(dx float64) Line {
	return Line{XY{s.From.X + dx, s.From.Y}, XY{s.To.X + dx, s.To.Y}}
}

func (s Line) frame() frame {
	return frame{min(s.From.X, s.To.X), min(s.From.Y, s.To.Y), max(s.From.X, s.To.X), max(s.From.Y, s.To.Y)}
}

// side is the orientation predicate: 1 if p is to the left of s, -1 if to the right,
// and 0 if in line. It is exact for whole steps: rounding never swaps two products,
// and where it makes them equal, their rounding errors decide.
func (s Line) side(p XY) int {
	dx, dy, px, py := s.To.X-s.From.X, s.To.Y-s.From.Y, p.X-s.From.X, p.Y-s.From.Y
	left, right := float64(dx*py), float64(dy*px)
	switch {
	case left > right:
		return 1
	case left < right:
		return -1
	}
	return cmp.Compare(math.FMA(dx, py, -left), math.FMA(dy, px, -right))
}

// touches reports whether s has a point in f. It is exact for whole steps.
func (s Line) touches(f frame) bool {
	if !f.meets(s.frame()) {
		return false
	}
	a, b := XY{f.west, f.north}, XY{f.east, f.south}
	if (s.To.X > s.From.X) != (s.To.Y > s.From.Y) {
		a.Y, b.Y = b.Y, a.Y
	}
	return s.side(a)*s.side(b) <= 0
}

var spanBuffers query.Buffers[Span]

// Meets reports whether any point of the line is in the shape. It allocates only
// if it needs a corridor.
func Meets(s Shape, line Line) bool {
	w := s.bounds()
	if first, last := w.turns(line.frame()); first > last {
		return false
	}
	spans := spanBuffers.Get()
	defer spanBuffers.Put(spans)
	if p, _ := s.(*polygon); p != nil && p.largestLeaf >= crowdedLeaf {
		const few = 8 // contacts, of which one is nearly always in the polygon
		var finished bool
		if *spans, finished = p.clip(*spans, line, few); finished || len(*spans) > 0 {
			return len(*spans) > 0
		}
	}
	*spans = s.Clip(*spans, line)
	return len(*spans) > 0
}

// join sorts the spans of dst from start on and merges those that meet.
func join(dst []Span, start int) []Span {
	if len(dst)-start < 2 {
		return dst
	}
	sortSpans(dst[start:])
	last := start
	for _, s := range dst[start+1:] {
		if s.From > dst[last].To {
			last++
			dst[last] = s
		}
		dst[last].To = max(dst[last].To, s.To)
	}
	return dst[:last+1]
}

func sortSpans(spans []Span) {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.From, b.From) })
}

// ClipBoth appends the spans in which one line is in one shape while another
// is in another, both being travelled in the same time.
func ClipBoth(dst []Span, a Shape, inA Line, b Shape, inB Line) []Span {
	start := len(dst)
	if dst = a.Clip(dst, inA); len(dst) == start {
		return dst
	}
	middle := len(dst)
	dst = b.Clip(dst, inB)
	end := len(dst)
	for i, j := start, middle; i < middle && j < end; {
		if shared := (Span{max(dst[i].From, dst[j].From), min(dst[i].To, dst[j].To)}); shared.From <= shared.To {
			dst = append(dst, shared)
		}
		if dst[i].To < dst[j].To {
			i++
		} else {
			j++
		}
	}
	return slices.Delete(dst, start, end)
}
