package itinerary

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/zone"
)

// A Visit is a longest run of an object's consecutive reports in a zone.
type Visit struct {
	ID            geo.ID
	Zone          int
	First, Last   geo.Time
	Entered, Left bool
}

// A Visitor finds visits. It is not safe for concurrent use.
type Visitor struct {
	zones    *zone.Locator
	area     query.Area
	minDwell geo.Time

	// Rows are numbered through all tracks, with a gap between two, so that
	// latest never has to be cleared.
	row    int
	latest []latestVisit // by zone
	spans  []span
}

type latestVisit struct {
	next  int // the row that would prolong it
	place int // in the answer
}

// A span is a run of a hit, packed so that spans sort by first row and then zone:
//
//	first row (35 bits) | zone (24) | further rows (5)
type span uint64

const spanZoneShift, spanRowShift = 5, 29

func (s span) split() (first, last, zone int) {
	first = int(s >> spanRowShift)
	return first, first + int(s%(1<<spanZoneShift)), int(s % (1 << spanRowShift) >> spanZoneShift)
}

// NewVisitor returns a Visitor of fewer than 2^24 zones.
func NewVisitor(zones *zone.Atlas, area query.Area, minDwell geo.Time) *Visitor {
	return &Visitor{zones: zones.Locator(), area: area, minDwell: minDwell, latest: make([]latestVisit, zones.Len())}
}

// Append appends the visits of a track, by their first report and then their
// zone. It overwrites the track.
func (v *Visitor) Append(dst []Visit, track []fixed.Row) []Visit {
	for len(track) > 0 && track[0].IsRemoval() {
		track = track[1:]
	}
	for len(track) > 0 && track[len(track)-1].IsRemoval() {
		track = track[:len(track)-1]
	}
	for i := 0; v.area != nil && i < len(track); i++ {
		if !counts(v.area, &track[i]) {
			track[i].Pos = fixed.Nowhere
		}
	}
	start := len(dst)
	v.row++
	for at := 0; at < len(track); {
		var hits []zone.Hit
		hits, at = v.zones.Locate(track, at)
		dst = v.record(dst, track, hits)
	}
	v.row += len(track)
	if v.minDwell == 0 {
		return dst
	}
	return dst[:start+len(slices.DeleteFunc(dst[start:], func(a Visit) bool { return a.Last-a.First < v.minDwell }))]
}

// record prolongs or starts a visit for each run of the hits.
func (v *Visitor) record(dst []Visit, track []fixed.Row, hits []zone.Hit) []Visit {
	spans := v.spans[:0]
	for i := range hits {
		for first, last, ok := hits[i].Next(); ok; first, last, ok = hits[i].Next() {
			spans = append(spans, span(first)<<spanRowShift|span(hits[i].Zone)<<spanZoneShift|span(last-first))
		}
	}
	slices.Sort(spans)
	for _, s := range spans {
		first, last, zone := s.split()
		latest := &v.latest[zone]
		if latest.next != v.row+first {
			latest.place = len(dst)
			dst = append(dst, Visit{ID: track[0].ID, Zone: zone, First: track[first].Time, Entered: first > 0})
		}
		latest.next = v.row + last + 1
		dst[latest.place].Last, dst[latest.place].Left = track[last].Time, last < len(track)-1
	}
	v.spans = spans
	return dst
}

// counts reports whether r is a report in the area.
func counts(area query.Area, r *fixed.Row) bool {
	return !r.IsRemoval() && (area == nil || area.Contains(r.Pos))
}
