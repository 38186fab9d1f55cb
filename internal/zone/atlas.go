package zone

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/parallel"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/shape"
)

const (
	// maxStretch is the most rows that are located together: two bits of a word each.
	maxStretch = 32
	// A stretch is kept so short that it meets between these numbers of zones.
	fewZones, manyZones = 4, 12
)

// An Atlas is a fixed list of zones, arranged for locating whole tracks. It is
// safe for concurrent use.
type Atlas struct {
	index *Index
	// stencils has nil for a zone whose shape is in the index. Of the others the
	// index has only a box.
	stencils []*stencil
}

// NewAtlas prepares the regions on so many workers. It gives up with
// [query.ErrStopped] when stopped is true.
func NewAtlas(space *fixed.Space, regions []geo.Region, workers int, stopped func() bool) (*Atlas, error) {
	a := &Atlas{index: NewIndex(space), stencils: make([]*stencil, len(regions))}
	x := a.index
	x.usualShift += 2 // for a stretch instead of a step
	x.zones, x.entries = make([]sketch, len(regions)), make([]entry, len(regions))
	faults := make([]error, len(regions))
	err := parallel.Each(workers, len(regions), func(_, n int) error {
		if stopped() {
			return query.ErrStopped
		}
		region := regions[n]
		if s, rect := newStencil(space, region); s != nil {
			a.stencils[n], region = s, geo.Box{Min: space.Point(rect.Min), Max: space.Point(rect.Max)}
		}
		x.entries[n].shape, faults[n] = shape.Prepare(space, region)
		return faults[n]
	})
	if n := slices.IndexFunc(faults, func(err error) bool { return err != nil }); n >= 0 {
		return nil, fmt.Errorf("zone %d: %w", n, faults[n])
	} else if err != nil {
		return nil, err
	}
	for n, e := range x.entries {
		if cover, _ := e.shape.Cover(); len(cover) > 0 {
			x.zones[n].rect = fixed.Hull(cover)
			x.place(uint32(n))
		}
	}
	return a, nil
}

// Len returns the number of zones.
func (a *Atlas) Len() int { return len(a.stencils) }

// Outline returns an area that holds every zone, or nil if there are so many
// that reading all tracks is quicker than picking those in it.
func (a *Atlas) Outline() query.Area {
	const most = 64
	var rects outline
	for _, e := range a.index.entries {
		cover, _ := e.shape.Cover()
		if rects = append(rects, cover...); len(rects) > most {
			return nil
		}
	}
	return rects
}

// An outline is the union of some Rects.
type outline []fixed.Rect

func (o outline) Cover() (rects []fixed.Rect, exact bool) {
	if len(o) <= 1 {
		return o, true
	}
	return []fixed.Rect{fixed.Hull(o)}, false
}

func (o outline) Relate(r fixed.Rect) query.Relation {
	relation := query.Outside
	for _, own := range o {
		if own.Covers(r) {
			return query.Inside
		} else if overlap(own, r) {
			relation = query.Crossing
		}
	}
	return relation
}

func (o outline) Contains(p fixed.Pos) bool {
	return slices.ContainsFunc(o, func(r fixed.Rect) bool { return r.Contains(p) })
}

// Rows is a subset of a stretch. It has two bits for each row, both set or neither.
type Rows uint64

// Next returns the first run of consecutive rows, and the rows after it.
func (r Rows) Next() (first, last int, rest Rows) {
	carried := r + r&-r
	return bits.TrailingZeros64(uint64(r)) / 2, bits.TrailingZeros64(uint64(carried))/2 - 1, r & carried
}

// A Hit is the rows of a stretch that are in a zone.
type Hit struct {
	Zone uint32
	Rows Rows
}

// A Locator finds the zones of tracks. It takes a stretch of rows that lie close
// together, looks up the zones near them once, and holds all the rows against
// each. It is not safe for concurrent use.
type Locator struct {
	atlas *Atlas
	// reach is how far apart the rows of a stretch may be, in steps.
	reach, farthest uint32
	near            []uint32
	hits            []Hit
}

// Locator returns a locator for one goroutine.
func (a *Atlas) Locator() *Locator {
	farthest := uint32(1)<<a.index.usualShift/2 - 2
	return &Locator{atlas: a, reach: farthest, farthest: farthest}
}

// Locate returns the length of a stretch with which the rows begin, and its hits.
// These are in no order, and last until the next call. A removal is in no zone.
func (l *Locator) Locate(rows []fixed.Row) (length int, hits []Hit) {
	if rows[0].IsRemoval() {
		return 1, nil
	}
	rows, rect := l.stretch(rows[:min(len(rows), maxStretch)])
	x, near := l.atlas.index, l.near[:0]
	for _, level := range x.levels {
		start := len(near)
		if near = x.appendMeeting(near, level, rect); !level.fits(rect) {
			slices.Sort(near[start:])
			near = near[:start+len(slices.Compact(near[start:]))]
		}
	}
	hits = l.hits[:0]
	for _, n := range near {
		if in := l.atlas.holds(n, rows); in != 0 {
			hits = append(hits, Hit{n, in})
		}
	}
	if len(near) > manyZones {
		l.reach /= 2
	} else if len(near) < fewZones {
		l.reach = min(2*l.reach+1, l.farthest)
	}
	l.near, l.hits = near, hits
	return len(rows), hits
}

// stretch returns the first rows that are within reach of each other, and their bounds.
func (l *Locator) stretch(rows []fixed.Row) ([]fixed.Row, fixed.Rect) {
	west, south := rows[0].Pos.X(), rows[0].Pos.Y()
	east, north, n := west, south, 1
	for ; n < len(rows) && !rows[n].IsRemoval(); n++ {
		x, y := rows[n].Pos.X(), rows[n].Pos.Y()
		w, s, e, no := min(west, x), min(south, y), max(east, x), max(north, y)
		if e-w > l.reach || no-s > l.reach {
			break
		}
		west, south, east, north = w, s, e, no
	}
	return rows[:n], fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

func (a *Atlas) holds(n uint32, rows []fixed.Row) (in Rows) {
	if s := a.stencils[n]; s != nil {
		return s.holds(rows)
	}
	for i := range rows {
		if a.index.contains(n, rows[i].Pos) {
			in |= 3 << (2 * i)
		}
	}
	return in
}
