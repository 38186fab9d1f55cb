package zone

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/raw"
	"github.com/mmgrid/mmgrid/internal/simd"
)

const (
	// maxStretch is the most rows that are located together: two bits of a word each.
	maxStretch = 32
	// A stretch is kept so short that it meets between these numbers of zones.
	fewZones, manyZones = 4, 12
	// stagedHits is about how many zones' cache misses overlap.
	stagedHits = 24
)

// A Hit is the rows of a stretch of a track that are in a zone.
type Hit struct {
	Zone       uint32
	start, end int
	rows       uint64 // two bits for each, both set or neither
}

// Next takes the first run of consecutive rows out of h, if it has one.
func (h *Hit) Next() (first, last int, ok bool) {
	rows := h.rows
	carried := rows + rows&-rows
	h.rows &= carried
	return h.start + bits.TrailingZeros64(rows)/2, h.start + bits.TrailingZeros64(carried)/2 - 1, rows != 0
}

// A doubt is a row of a hit that lies in a cell on its zone's edge.
type doubt struct {
	hit, row int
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
	doubts          []doubt
	addresses       []uintptr
}

// Locator returns a locator for one goroutine.
func (a *Atlas) Locator() *Locator {
	farthest := uint32(1)<<a.index.usualShift/2 - 2
	return &Locator{atlas: a, reach: farthest, farthest: farthest}
}

// Locate returns the hits of a track's rows from start up to an end of its own
// choice. They are in order of their stretches, may be empty, and last until the
// next call. A removal is in no zone.
//
// It works in stages, each of which prefetches for the next.
func (l *Locator) Locate(track []fixed.Row, start int) (hits []Hit, end int) {
	l.hits, l.doubts, l.addresses = l.hits[:0], l.doubts[:0], l.addresses[:0]
	for end = start; end < len(track) && len(l.hits) < stagedHits; {
		if track[end].IsRemoval() {
			end++
		} else {
			end = l.gather(track, end)
		}
	}
	simd.Prefetch(l.addresses)
	l.addresses = l.addresses[:0]
	for i := range l.hits {
		l.look(track, i)
	}
	simd.Prefetch(l.addresses)
	for _, d := range l.doubts {
		h := &l.hits[d.hit]
		s := l.atlas.stencils[h.Zone]
		offset := track[h.start+d.row].Pos - s.corner
		h.rows |= uint64(when(s.encloses(offset.X(), offset.Y()), 3)) << (2 * d.row)
	}
	return l.hits, end
}

// gather lists the zones near the stretch that starts at a row, and returns its end.
func (l *Locator) gather(track []fixed.Row, start int) (end int) {
	n, rect := l.stretch(track[start:min(len(track), start+maxStretch)])
	x, near := l.atlas.index, l.near[:0]
	for _, level := range x.levels {
		others := len(near)
		if near = x.appendMeeting(near, level, rect); !level.fits(rect) {
			slices.Sort(near[others:])
			near = near[:others+len(slices.Compact(near[others:]))]
		}
	}
	for _, zone := range near {
		l.hits = append(l.hits, Hit{Zone: zone, start: start, end: start + n})
		if s := l.atlas.stencils[zone]; s != nil {
			for line := uintptr(0); line < stencilSize; line += cacheLine {
				l.addresses = append(l.addresses, raw.Address(s)+line)
			}
		}
	}
	if l.near = near; len(near) > manyZones {
		l.reach /= 2
	} else if len(near) < fewZones {
		l.reach = min(2*l.reach+1, l.farthest)
	}
	return start + n
}

// stretch returns how many of the first rows are within reach of each other, and their bounds.
func (l *Locator) stretch(rows []fixed.Row) (int, fixed.Rect) {
	west, south := rows[0].Pos.X(), rows[0].Pos.Y()
	east, north, n := west, south, 1
	for ; n < len(rows) && !rows[n].IsRemoval(); n++ {
		x, y := rows[n].Pos.X(), rows[n].Pos.Y()
		if max(max(east, x)-min(west, x), max(north, y)-min(south, y)) > l.reach {
			break
		}
		west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
	}
	return n, fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

// look sets the rows of a hit that are beyond doubt, and lists the doubts.
func (l *Locator) look(track []fixed.Row, hit int) {
	h := &l.hits[hit]
	rows, s := track[h.start:h.end], l.atlas.stencils[h.Zone]
	if s == nil {
		for i := range rows {
			h.rows |= uint64(when(l.atlas.index.contains(h.Zone, rows[i].Pos), 3)) << (2 * i)
		}
		return
	}
	cells := s.look(rows)
	h.rows = cells & eachCell * 3
	for onEdge := cells &^ eachCell; onEdge != 0; onEdge &= onEdge - 1 {
		row := bits.TrailingZeros64(onEdge) / 2
		l.doubts = append(l.doubts, doubt{hit, row})
		for groups := s.bands[cellAt((rows[row].Pos-s.corner).Y(), s.scaleY)].groups; groups != 0; groups &= groups - 1 {
			l.addresses = append(l.addresses, raw.Address(&s.firstGroup(groups)[0]))
		}
	}
}
