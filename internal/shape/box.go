package shape

import (
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
)

// A box is all of its window. On Earth, west is from 0 to a whole turn and east
// is at most a turn beyond it.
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
	b := &box{space: space}
	b.set(space, west, south, east, north)
	return b, nil
}

func (b *box) Cover() ([]fixed.Rect, bool) { return b.cover(), true }

func (b *box) Contains(p fixed.Pos) bool {
	for _, r := range b.cover() {
		if r.Contains(p) {
			return true
		}
	}
	return false
}

func (b *box) ContainsXY(p XY) bool {
	if b.wraps && p.X < b.west {
		p.X += fixed.EarthWidth
	}
	return p.X >= b.west && p.X <= b.east && p.Y >= b.south && p.Y <= b.north
}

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
