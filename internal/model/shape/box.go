package shape

import (
	"cmp"
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A box is all of its window. On Earth its west edge is wrapped.
type box struct {
	window
	space *fixed.Space
}

func newBox(space *fixed.Space, g geo.Box) (Shape, error) {
	if err := cmp.Or(CheckPoint(space, g.Min), CheckPoint(space, g.Max)); err != nil {
		return nil, fmt.Errorf("box corner: %w", err)
	}
	if g.Min.Y > g.Max.Y {
		return nil, fmt.Errorf("box is inverted: its south edge %v is above its north edge %v; swap them", g.Min.Y, g.Max.Y)
	}
	west, south := space.Steps(g.Min)
	east, north := space.Steps(g.Max)
	if g.Min.X > g.Max.X {
		if !space.IsEarth() {
			return nil, fmt.Errorf("box is inverted: its west edge %v is beyond its east edge %v; swap them", g.Min.X, g.Max.X)
		}
		east += fixed.EarthWidth
	}
	if space.IsEarth() && west == fixed.EarthWidth {
		west, east = 0, east-west
	}
	b := &box{space: space}
	b.set(space, west, south, east, north)
	return b, nil
}

func (b *box) Memory() int64 { return sizeOf[box]() }

func (b *box) Cover() ([]fixed.Rect, bool) { return b.cover(), true }

func (b *box) Contains(p fixed.Pos) bool {
	for _, r := range b.cover() {
		if r.Contains(p) {
			return true
		}
	}
	return false
}

func (b *box) ContainsXY(p XY) bool { return b.holds(b.unwrap(p)) }

func (b *box) Relate(rect fixed.Rect) query.Relation {
	for _, r := range b.cover() {
		if r.Covers(rect) {
			return query.Inside
		}
		if _, meets := r.Intersect(rect); meets {
			return query.Crossing
		}
	}
	return query.Outside
}

func (b *box) Clip(dst []Span, line Line) []Span {
	start := len(dst)
	b.passes(line, func(_ Line, in Span) { dst = append(dst, in) })
	return join(dst, start)
}

func (b *box) Clearance(p fixed.Pos) float64 {
	f := b.within(frame{-farthest, -farthest, farthest, farthest})
	sw, se, nw, ne := XY{f.west, f.south}, XY{f.east, f.south}, XY{f.west, f.north}, XY{f.east, f.north}
	// A box that goes round the Earth has no sides, and no edge at a pole.
	round := b.wraps && b.east-b.west == fixed.EarthWidth
	least := math.Inf(1)
	for _, edge := range []Line{{sw, se}, {nw, ne}, {sw, nw}, {se, ne}} {
		if !round || edge.From.Y == edge.To.Y && edge.From.Y > 0 && edge.From.Y < NorthPole {
			least = min(least, clearance(b.space, XYOf(p), edge))
		}
	}
	return least
}
