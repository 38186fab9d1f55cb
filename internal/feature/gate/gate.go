package gate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A Set is some gates with an index of their edges. It is immutable. As a [query.Area] it
// is the positions on them.
type Set struct {
	space *fixed.Space
	edges []edge
	index *boxtree.Index
	hull  []fixed.Rect // one, or none if no gate reaches into the space
	// isSmall says that the edges are few and within the space, so that a loop over them is
	// quicker than the index, and need not go round the Earth.
	isSmall bool
}

// An edge answers for the crossings of its first vertex and its inside, and the last edge of
// an open line also for those of its end.
type edge struct {
	shape.Line
	gate int
	// before is the edge that ends at From, or this one if there is none.
	before shape.Line
	isLast bool
	rect   fixed.Rect // if the set is small
}

// fewEdges is the most edges of a small set.
const fewEdges = 8

// farthest, in steps, keeps the differences of coordinates exact.
const farthest = 1 << 51

// NewSet prepares the gates, or says which is not a line of the space.
func NewSet[Gate ~[]geo.Point](space *fixed.Space, gates []Gate, poll *query.Poller) (*Set, error) {
	s := &Set{space: space}
	for n, points := range gates {
		if err := s.add(n, points); err != nil {
			return nil, fmt.Errorf("gate %d: %w", n, err)
		}
	}
	var entries []boxtree.Entry
	var rects []fixed.Rect
	s.isSmall = len(s.edges) <= fewEdges
	for i := 0; i < len(s.edges) && poll.Spend(1); i++ {
		a, b := s.edges[i].From, s.edges[i].To
		rects = space.AppendWindow(rects[:0], min(a.X, b.X), min(a.Y, b.Y), max(a.X, b.X), max(a.Y, b.Y))
		if s.isSmall = s.isSmall && len(rects) == 1 && min(a.X, b.X) > 0 && max(a.X, b.X) <= float64(space.All().Max.X()); s.isSmall {
			s.edges[i].rect = rects[0]
		}
		for _, r := range rects {
			entries, s.hull = append(entries, boxtree.Entry{Box: boxtree.BoxOf(r, track.Span{}), Item: uint32(i)}), append(s.hull, r)
			s.hull = append(s.hull[:0], fixed.Hull(s.hull))
		}
	}
	s.index = boxtree.NewIndex(entries, boxtree.Size{}, poll)
	return s, nil
}

func (s *Set) add(gate int, points []geo.Point) error {
	first := len(s.edges)
	var from shape.XY
	for i, p := range points {
		if err := shape.CheckPoint(s.space, p); err != nil {
			return err
		}
		var to shape.XY
		if to.X, to.Y = s.space.Steps(p); max(math.Abs(to.X), math.Abs(to.Y)) > farthest {
			return fmt.Errorf("%v,%v is too far beyond the plane's bounds", p.X, p.Y)
		}
		if line := s.line(from, to); i > 0 && line.From != line.To {
			s.edges = append(s.edges, edge{Line: line, gate: gate})
		}
		from = to
	}
	edges := s.edges[first:]
	if len(edges) == 0 {
		return errors.New("it needs two different points")
	}
	last := &edges[len(edges)-1]
	isClosed := last.To.Y == edges[0].From.Y && s.wrap(last.To.X) == edges[0].From.X
	for i := range edges {
		before := edges[(i+len(edges)-1)%len(edges)].Line
		edges[i].before = before.Shifted(edges[i].From.X - before.To.X)
	}
	if !isClosed {
		edges[0].before, last.isLast = edges[0].Line, true
	}
	return nil
}

func (s *Set) wrap(x float64) float64 {
	if s.space.IsEarth() {
		return shape.Wrap(x)
	}
	return x
}

// line returns an edge. It goes the short way round, unless it runs from -180 to 180.
func (s *Set) line(from, to shape.XY) shape.Line {
	dx := to.X - from.X
	if s.space.IsEarth() && math.Abs(dx) != fixed.EarthWidth {
		dx = shape.ShortWay(dx)
	}
	from.X = s.wrap(from.X)
	return shape.Line{From: from, To: shape.XY{X: from.X + dx, Y: to.Y}}
}

// turns returns the shifts east at which one line may lie over another.
func (s *Set) turns() []float64 {
	if s.space.IsEarth() {
		return earthTurns
	}
	return earthTurns[:1]
}

var earthTurns = []float64{0, -fixed.EarthWidth, fixed.EarthWidth, -2 * fixed.EarthWidth, 2 * fixed.EarthWidth}

// Cover returns the hull of the gates, which is all of one edge along an axis.
func (s *Set) Cover() (rects []fixed.Rect, exact bool) {
	return s.hull, s.isSmall && len(s.edges) == 1 && (s.edges[0].From.X == s.edges[0].To.X || s.edges[0].From.Y == s.edges[0].To.Y)
}

// Relate says whether an edge touches r.
func (s *Set) Relate(r fixed.Rect) query.Relation {
	if s.isSmall {
		for i := range s.edges {
			if s.edges[i].Touches(r) {
				return query.Crossing
			}
		}
		return query.Outside
	}
	box := boxtree.BoxOf(r, track.Span{})
	if s.index.Any(&box, func(n uint32) bool {
		return slices.ContainsFunc(s.turns(), func(turn float64) bool { return s.edges[n].Shifted(turn).Touches(r) })
	}) {
		return query.Crossing
	}
	return query.Outside
}

// Contains reports whether p is on a gate.
func (s *Set) Contains(p fixed.Pos) bool {
	return s.Relate(fixed.Rect{Min: p, Max: p}) != query.Outside
}

// A Crossing is a step's change of side.
type Crossing struct {
	Gate int
	// Fraction is how much of the step is done there.
	Fraction float64
	// ToRight is whether it ends up on the right.
	ToRight bool
}

// Append appends the crossings of a step, in order along it and then by gate.
func (s *Set) Append(dst []Crossing, st step.Step) []Crossing {
	start := len(dst)
	if rect, isPlain := st.Rect(s.space); s.isSmall && isPlain {
		line := shape.Line{From: shape.XYOf(st.A.Pos), To: shape.XYOf(st.B.Pos)}
		for i := range s.edges {
			if _, meets := s.edges[i].rect.Intersect(rect); meets {
				dst = s.edges[i].appendCrossing(dst, &line)
			}
		}
	} else if st.A.Pos != st.B.Pos {
		dst = s.appendIndexed(dst, &st)
	}
	if len(dst)-start > 1 {
		slices.SortStableFunc(dst[start:], func(a, b Crossing) int { return cmp.Compare(a.Fraction, b.Fraction) })
	}
	return dst
}

// appendIndexed appends the crossings of any step, by edge.
func (s *Set) appendIndexed(dst []Crossing, st *step.Step) []Crossing {
	var (
		rects [2]fixed.Rect
		room  [16]uint32
	)
	line, near := st.Line(s.space), room[:0]
	for _, r := range st.AppendRects(rects[:0], s.space, shape.Span{From: 0, To: 1}) {
		box := boxtree.BoxOf(r, track.Span{})
		near = s.index.Search(near, &box)
	}
	slices.Sort(near)
	for _, n := range slices.Compact(near) {
		e := &s.edges[n]
		for _, turn := range s.turns() {
			if over := line.Shifted(turn); max(over.From.X, over.To.X) >= min(e.From.X, e.To.X) && min(over.From.X, over.To.X) <= max(e.From.X, e.To.X) {
				dst = e.appendCrossing(dst, &over)
			}
		}
	}
	return dst
}

// MayCross is a prefilter: it is true of each step that has a crossing, and of few others.
func (s *Set) MayCross(st step.Step) bool {
	rect, isPlain := st.Rect(s.space)
	if !s.isSmall || !isPlain {
		var room [4]Crossing
		return len(s.Append(room[:0], st)) > 0
	}
	a, b := shape.XYOf(st.A.Pos), shape.XYOf(st.B.Pos)
	for i := range s.edges {
		// Rounding may make an offset 0, but never changes its sign.
		if e := &s.edges[i]; e.offset(a)*e.offset(b) <= 0 {
			if _, meets := e.rect.Intersect(rect); meets {
				return true
			}
		}
	}
	return false
}

// appendCrossing appends the change of side, if there is one, where a line meets the edge.
func (e *edge) appendCrossing(dst []Crossing, line *shape.Line) []Crossing {
	first, last := line.Side(e.From), line.Side(e.To)
	var (
		fraction          float64
		wasRight, isRight bool
	)
	switch {
	case first == 0:
		fraction, wasRight, isRight = along(line, e.From), e.isRightOfVertex(line.From), e.isRightOfVertex(line.To)
	case first == last || last == 0 && !e.isLast:
		return dst
	default:
		from, to := e.offset(line.From), e.offset(line.To)
		if wasRight, isRight = from < 0, to < 0; from == 0 || to == 0 {
			wasRight, isRight = e.Side(line.From) < 0, e.Side(line.To) < 0
		}
		if from != to {
			fraction = from / (from - to)
		}
	}
	if wasRight != isRight && fraction >= 0 && fraction <= 1 {
		return append(dst, Crossing{e.gate, fraction, isRight})
	}
	return dst
}

// isRightOfVertex reports whether p is on the right as seen from the edge's first vertex.
func (e *edge) isRightOfVertex(p shape.XY) bool {
	ofBefore, ofOwn := e.before.Side(p) < 0, e.Side(p) < 0
	if e.before.Side(e.To) > 0 {
		return ofBefore || ofOwn
	}
	return ofBefore && ofOwn
}

// offset returns a measure of how far to the left of the edge p is.
func (e *edge) offset(p shape.XY) float64 {
	return float64((e.To.X-e.From.X)*(p.Y-e.From.Y)) - float64((e.To.Y-e.From.Y)*(p.X-e.From.X))
}

// along returns the fraction of a line at which a point in line with it lies.
func along(line *shape.Line, p shape.XY) float64 {
	dx, dy := line.To.X-line.From.X, line.To.Y-line.From.Y
	if math.Abs(dx) > math.Abs(dy) {
		return (p.X - line.From.X) / dx
	}
	return (p.Y - line.From.Y) / dy
}
