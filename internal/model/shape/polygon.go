package shape

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A polygon answers from the cells that cells.go builds. They are right within
// its window only, whose west edge on Earth is wrapped.
type polygon struct {
	window
	space *fixed.Space
	tile  tile // of the root
	root  cell
	holed bool

	branches []branch
	leaves   []indexRange // of the runs
	runs     []run
	edgeRefs []uint32 // indexes of edges
	edges    []Line

	largestLeaf int          // the edges of the largest leaf
	whole       *pendingCell // of the root, if that leaf is crowded; see corridor.go
}

// noRing is the number of no ring.
const noRing = math.MaxUint32

func (p *polygon) runsOf(leaf cell) []run {
	l := p.leaves[^leaf]
	return p.runs[l.first:l.end]
}

func (p *polygon) Memory() int64 {
	bytes := sizeOf[polygon]() + SliceBytes(p.branches) + SliceBytes(p.leaves) + SliceBytes(p.runs) +
		SliceBytes(p.edgeRefs) + SliceBytes(p.edges)
	if p.whole != nil {
		bytes += SliceBytes(p.whole.runs) + SliceBytes(p.whole.edgeRefs)
	}
	return bytes
}

func (p *polygon) Cover() ([]fixed.Rect, bool) { return p.cover(), false }

func (p *polygon) Contains(pos fixed.Pos) bool { return p.ContainsXY(XYOf(pos)) }

func (p *polygon) ContainsXY(at XY) bool {
	at = p.unwrap(at)
	return p.holds(at) && p.encloses(at, noRing)
}

// encloses reports whether a place in the window is in the polygon. The place is
// taken to be on an edge of the ring on, which rounding may have moved it off.
func (p *polygon) encloses(at XY, on uint32) bool {
	x, y := uint64(int64(at.X-p.west)), uint64(int64(at.Y-p.south))
	c, scale := p.root, p.tile.scale
	for c >= firstBranch {
		scale -= fanBits
		c = p.branches[c-firstBranch][y>>scale%fan*fan+x>>scale%fan]
	}
	if c >= outside {
		return c == inside
	}
	corner := XY{p.west + float64(int64(x>>scale<<scale)), p.south + float64(int64(y>>scale<<scale))}
	at = XY{at.X + 0, at.Y + 0} // the sign of a negative zero would mislead crossesFast
	runs, in := p.runsOf(c), true
	for i, r := range runs {
		in = in && (r.ring == on || p.admits(r, corner, at))
		if i+1 == len(runs) || runs[i+1].part != r.part {
			if in {
				return true
			}
			in = true
		}
	}
	return false
}

// admits reports whether at is on the ring of r, or on the side of it that its part is on.
func (p *polygon) admits(r run, corner, at XY) bool {
	odd := r.odd
	for _, id := range p.edgeRefs[r.first:r.end] {
		e := &p.edges[id]
		crossed, sure := e.crossesFast(corner, at)
		if !sure {
			if e.frame().holds(at) && e.side(at) == 0 {
				return true
			}
			crossed = e.crosses(corner, at)
		}
		odd = odd != crossed
	}
	return odd != r.hole
}

// Relate needs only one position of a Rect that no edge touches.
func (p *polygon) Relate(rect fixed.Rect) query.Relation {
	f := frameOf(rect)
	for shift, last := p.turns(f); shift <= last; shift += fixed.EarthWidth {
		if p.touched(p.root, p.tile, f.shifted(shift).within(p.frame)) {
			return query.Crossing
		}
	}
	if p.Contains(rect.Min) {
		return query.Inside
	}
	return query.Outside
}

func (p *polygon) touched(c cell, at tile, f frame) bool {
	if c >= firstBranch {
		for rest := at.children(f); rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros16(rest)
			if child := p.branches[c-firstBranch][i]; child != inside && child != outside && p.touched(child, at.child(i), f) {
				return true
			}
		}
	} else if c < outside {
		runs := p.runsOf(c)
		for _, id := range p.edgeRefs[runs[0].first:runs[len(runs)-1].end] {
			if p.edges[id].touches(f) {
				return true
			}
		}
	}
	return false
}

func (p *polygon) Clip(dst []Span, line Line) []Span {
	spans, finished := p.clip(dst, line, p.contactLimit())
	if !finished {
		spans, _ = p.along(line).clip(spans[:len(dst)], line, noLimit)
	}
	return spans
}

// clip cuts the line wherever it meets an edge, and tests one point of each piece
// between. At the limit of contacts it gives up, having appended only a part of what
// is in the polygon.
func (p *polygon) clip(dst []Span, line Line, limit int) (_ []Span, finished bool) {
	start := len(dst)
	finished = true
	p.passes(line, func(over Line, in Span) {
		first := len(dst)
		end := first + 2*limit
		if dst = p.contacts(dst, end, p.root, p.tile, over); len(dst) >= end {
			finished = false
			return
		}
		dst = append(dst, Span{in.To, cutOnly})
		cuts := dst[first:]
		sortSpans(cuts)
		from := in.From
		for _, cut := range cuts {
			to := min(cut.From, in.To)
			if (to > from || in.From == in.To) && p.encloses(p.nearestTo(over.At((from+to)/2)), noRing) {
				dst = append(dst, Span{from, to})
			}
			from = max(from, to)
		}
	})
	kept := slices.DeleteFunc(dst[start:], func(s Span) bool { return s.To == cutOnly })
	return join(dst[:start+len(kept)], start), finished
}

// cutOnly is the To of a span that marks a cut and is not itself in the polygon.
const cutOnly = -1

// nearestTo clamps p to f, to undo any rounding that took it out.
func (f frame) nearestTo(p XY) XY {
	return XY{min(max(p.X, f.west), f.east), min(max(p.Y, f.south), f.north)}
}

// contacts appends where line meets the edges under c, some more than once, as
// two spans each. It stops when dst has the length end.
func (p *polygon) contacts(dst []Span, end int, c cell, at tile, line Line) []Span {
	if c >= firstBranch {
		for rest := at.children(line.frame()); rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros16(rest)
			if child := p.branches[c-firstBranch][i]; child != inside && child != outside && line.touches(at.child(i).frame()) {
				dst = p.contacts(dst, end, child, at.child(i), line)
			}
		}
	} else if c < outside {
		for _, r := range p.runsOf(c) {
			for _, id := range p.edgeRefs[r.first:r.end] {
				if met, meets := line.contact(p.edges[id]); meets && !p.isOfAnotherPass(line, met) {
					if len(dst) >= end {
						return dst
					}
					dst = p.appendContact(dst, line, met, r.ring)
				}
			}
		}
	}
	return dst
}

// isOfAnotherPass reports whether a contact lies east or west of the window. An edge that
// crosses the antimeridian is met there too, and counting that would give one contact twice,
// a rounding apart.
func (p *polygon) isOfAnotherPass(line Line, met Span) bool {
	from, to := line.At(met.From).X, line.At(met.To).X
	return p.wraps && (max(from, to) < p.west-1 || min(from, to) > p.east+1)
}

// appendContact allows for holes that reach beyond their outline or into each
// other, whose edges are not all in the polygon.
func (p *polygon) appendContact(dst []Span, line Line, met Span, ring uint32) []Span {
	in := func(t float64) bool {
		at := line.At(t)
		if p.wraps && (at.X < p.west-1 || at.X > p.east+1) {
			at = p.unwrap(XY{Wrap(at.X), at.Y})
		}
		return frame{p.west - 1, p.south - 1, p.east + 1, p.north + 1}.holds(at) && p.encloses(p.nearestTo(at), ring)
	}
	if p.holed && !(in(met.From) && in(met.To)) {
		return append(dst, Span{met.From, cutOnly}, Span{met.To, cutOnly})
	}
	return append(dst, met, Span{met.To, cutOnly})
}

// contact returns the span of s that lies on edge, if there is one.
func (s Line) contact(edge Line) (Span, bool) {
	if !s.frame().meets(edge.frame()) {
		return Span{}, false
	}
	from, to := edge.side(s.From), edge.side(s.To)
	if from*to > 0 || s.side(edge.From)*s.side(edge.To) > 0 {
		return Span{}, false
	}
	switch {
	case from == 0 && to == 0:
		return edge.frame().clip(s)
	case from == 0:
		return Span{0, 0}, true
	case to == 0:
		return Span{1, 1}, true
	}
	off := func(p XY) float64 {
		return math.Abs((edge.To.X-edge.From.X)*(p.Y-edge.From.Y) - (edge.To.Y-edge.From.Y)*(p.X-edge.From.X))
	}
	t := off(s.From) / max(off(s.From)+off(s.To), math.SmallestNonzeroFloat64)
	return Span{t, t}, true
}

// Clearance is a branch-and-bound search for the nearest edge. It shrinks a circle
// round pos, nearest cells first.
func (p *polygon) Clearance(pos fixed.Pos) float64 {
	centre := p.space.Point(pos)
	probe := circle{space: p.space, ruler: p.space.Ruler(centre), middle: XYOf(pos)}
	probe.Center = centre
	probe.resize(math.Inf(1))
	p.shrink(&probe, p.root, p.tile)
	return probe.Radius
}

func (p *polygon) shrink(probe *circle, c cell, at tile) {
	reaches := func(f frame) bool {
		near, _ := probe.offsets(f)
		return !probe.outer.excludes(near.X, near.Y)
	}
	if c >= firstBranch {
		var order [fan * fan]int
		var gaps [fan * fan]float64
		for i := range order {
			near, _ := probe.offsets(at.child(i).frame())
			order[i], gaps[i] = i, probe.inner.squeeze*square(near.X)+square(near.Y)
		}
		slices.SortFunc(order[:], func(a, b int) int { return cmp.Compare(gaps[a], gaps[b]) })
		for _, i := range order {
			if reaches(at.child(i).frame()) {
				p.shrink(probe, p.branches[c-firstBranch][i], at.child(i))
			}
		}
	} else if c < outside {
		runs := p.runsOf(c)
		for _, id := range p.edgeRefs[runs[0].first:runs[len(runs)-1].end] {
			if e := p.edges[id]; reaches(e.frame()) {
				if distance := clearance(p.space, probe.middle, e); distance < probe.Radius {
					probe.resize(distance)
				}
			}
		}
	}
}
