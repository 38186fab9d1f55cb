package zone

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// maxStretch is the most rows that are located together: two bits of a word each.
	maxStretch = 32
	// A stretch is kept so short that it meets between these numbers of zones.
	fewZones, manyZones = 4, 12
	// stagedHits is the prefetch batch: about how many zones' cache misses overlap.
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

// A candidate is a refinement candidate: a row of a hit that lies in a boundary cell
// of its zone's raster, and needs the exact test.
type candidate struct {
	raster   *raster
	offset   fixed.Pos
	hit, row uint32
}

// A Locator finds the zones of tracks by filter and refine. It takes a stretch, which
// is consecutive rows that lie close together, looks up the zones near it once, and
// tests all its rows against each. It is not safe for concurrent use.
type Locator struct {
	static *StaticIndex
	// reach is how far apart the rows of a stretch may be, in steps.
	reach, farthest uint32
	near            []uint32
	hits            []Hit
	candidates      []candidate
	rasters         []simd.Run
	addresses       []uintptr
}

// Locator returns a locator for one goroutine.
func (a *StaticIndex) Locator() *Locator {
	farthest := uint32(1)<<a.index.usualShift/2 - 2
	return &Locator{static: a, reach: farthest, farthest: farthest}
}

// Locate returns the hits of a track's rows from start up to an end of its own
// choice. They are in order of their stretches, may be empty, and last until the
// next call. A tombstone is in no zone.
//
// It works in stages, each of which prefetches for the next.
func (l *Locator) Locate(track []fixed.Row, start int) (hits []Hit, end int) {
	l.hits, l.candidates, l.rasters = l.hits[:0], l.candidates[:0], l.rasters[:0]
	for end = start; end < len(track) && len(l.hits) < stagedHits; {
		if track[end].IsTombstone() {
			end++
		} else {
			end = l.gather(track, end)
		}
	}
	simd.PrefetchRuns(l.rasters)
	l.addresses = l.addresses[:0]
	for i := range l.hits {
		l.classify(track, i)
	}
	simd.Prefetch(l.addresses)
	l.addresses = l.addresses[:0]
	for _, d := range l.candidates {
		// These are the ends of what is nearly always one short chain of edges.
		groups, _ := d.raster.ray(d.offset.X(), d.offset.Y())
		ring, size := offheap.Address(&d.raster.ring[0]), posSize*uintptr(d.raster.groupSize)
		l.addresses = append(l.addresses, ring+size*uintptr(bits.TrailingZeros64(*groups)), ring+size*uintptr(bits.Len64(*groups)))
	}
	simd.Prefetch(l.addresses)
	for _, d := range l.candidates {
		l.hits[d.hit].rows |= uint64(when(d.raster.encloses(d.offset.X(), d.offset.Y()), 3)) << (2 * d.row % 64)
	}
	return l.hits, end
}

// gather lists the zones near the stretch that starts at a row, and returns its end.
func (l *Locator) gather(track []fixed.Row, start int) (end int) {
	n, rect := l.stretch(track[start:min(len(track), start+maxStretch)])
	x, near := l.static.index, l.near[:0]
	for _, level := range x.levels {
		others := len(near)
		if near = x.appendMeeting(near, level, rect); !level.fits(rect) {
			slices.Sort(near[others:])
			near = near[:others+len(slices.Compact(near[others:]))]
		}
	}
	for _, zone := range near {
		l.hits = append(l.hits, Hit{Zone: zone, start: start, end: start + n})
		if s := l.static.rasters[zone]; s != nil {
			l.rasters = append(l.rasters, simd.Run{Start: offheap.Address(s), Size: rasterSize})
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
	for ; n < len(rows) && !rows[n].IsTombstone(); n++ {
		x, y := rows[n].Pos.X(), rows[n].Pos.Y()
		if max(max(east, x)-min(west, x), max(north, y)-min(south, y)) > l.reach {
			break
		}
		west, south, east, north = min(west, x), min(south, y), max(east, x), max(north, y)
	}
	return n, fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

// classify sets the rows of a hit that need no refinement, and lists the others as
// candidates.
func (l *Locator) classify(track []fixed.Row, hit int) {
	h := &l.hits[hit]
	rows, s := track[h.start:h.end], l.static.rasters[h.Zone]
	if s == nil {
		for i := range rows {
			h.rows |= uint64(when(l.static.index.contains(h.Zone, rows[i].Pos), 3)) << (2 * i)
		}
		return
	}
	cells := s.classify(rows)
	h.rows = cells & eachCell * 3
	for onEdge := cells &^ eachCell; onEdge != 0; onEdge &= onEdge - 1 {
		row := bits.TrailingZeros64(onEdge) / 2
		offset := rows[row].Pos - s.corner
		groups, _ := s.ray(offset.X(), offset.Y())
		l.candidates, l.addresses = append(l.candidates, candidate{s, offset, uint32(hit), uint32(row)}), append(l.addresses, offheap.Address(groups))
	}
}
