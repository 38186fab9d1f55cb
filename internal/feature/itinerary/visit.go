package itinerary

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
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
	zones    *zone.StaticIndex
	locator  *zone.Locator
	area     query.Area
	minDwell geo.Time
	stopped  func() bool

	// Rows are numbered through all tracks, with a gap between two, so that
	// latest never has to be cleared.
	row       int
	latest    []latestVisit // by zone
	spans     []span
	marks     []mark
	addresses []uintptr
}

type latestVisit struct {
	next  int // the row that would extend it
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

// NewVisitor returns a Visitor of fewer than 2^24 zones. When stopped is true it gives
// up, and what it appends means nothing.
func NewVisitor(zones *zone.StaticIndex, area query.Area, minDwell geo.Time, stopped func() bool) *Visitor {
	return &Visitor{zones: zones, locator: zones.Locator(), area: area, minDwell: minDwell, stopped: stopped, latest: make([]latestVisit, zones.Len())}
}

// Append appends the visits of a track, by their first report and then their
// zone. It overwrites the track. Unless it is nil, mask turns the reports that are to be in no
// zone into tombstones.
func (v *Visitor) Append(dst []Visit, track []fixed.Row, mask func([]fixed.Row)) []Visit {
	for len(track) > 0 && track[0].IsTombstone() {
		track = track[1:]
	}
	for len(track) > 0 && track[len(track)-1].IsTombstone() {
		track = track[:len(track)-1]
	}
	if v.maskOutside(track); mask != nil {
		mask(track)
	}
	start := len(dst)
	v.row++
	for at := 0; at < len(track) && (at == 0 || !v.stopped()); {
		at = v.locate(track, at)
		for _, s := range v.spans {
			first, last, zone := s.split()
			var visit *Visit
			dst, visit = v.extend(dst, zone, first, last, Visit{ID: track[0].ID, First: track[first].Time, Entered: first > 0})
			visit.Last, visit.Left = track[last].Time, last < len(track)-1
		}
	}
	v.row += len(track)
	return v.dropShort(dst, start)
}

// maskOutside turns the reports outside the area into tombstones, which are in no zone.
func (v *Visitor) maskOutside(rows []fixed.Row) {
	for i := 0; v.area != nil && i < len(rows); i++ {
		if (i+1)%query.PollEvery == 0 && v.stopped() {
			return
		}
		if !counts(v.area, &rows[i]) {
			rows[i].Pos = fixed.Nowhere
		}
	}
}

// locate sets spans to those of the rows from start up to an end of its own choice, in order.
func (v *Visitor) locate(rows []fixed.Row, start int) (end int) {
	hits, end := v.locator.Locate(rows, start)
	spans := v.spans[:0]
	for i := range hits {
		for first, last, ok := hits[i].Next(); ok; first, last, ok = hits[i].Next() {
			spans = append(spans, span(first)<<spanRowShift|span(hits[i].Zone)<<spanZoneShift|span(last-first))
		}
	}
	slices.Sort(spans)
	v.spans = spans
	return end
}

// extend returns the visit that a run of rows in a zone belongs to: the one that
// ends just before, or else fresh, which it appends. The rows count from v.row.
func (v *Visitor) extend(dst []Visit, zone, first, last int, fresh Visit) ([]Visit, *Visit) {
	latest := &v.latest[zone]
	if latest.next != v.row+first {
		latest.place, fresh.Zone = len(dst), zone
		dst = append(doubleIfFull(dst), fresh)
	}
	latest.next = v.row + last + 1
	return dst, &dst[latest.place]
}

// doubleIfFull grows a full slice twofold. Append's smaller steps touch five times the
// final memory, and the page faults would take a tenth of a query's time.
func doubleIfFull[T any](s []T) []T {
	if len(s) == cap(s) {
		return slices.Grow(s, len(s))
	}
	return s
}

// dropShort removes the visits that are too short from visits[start:].
func (v *Visitor) dropShort(visits []Visit, start int) []Visit {
	if v.minDwell == 0 {
		return visits
	}
	return visits[:start+len(slices.DeleteFunc(visits[start:], func(a Visit) bool { return a.Last-a.First < v.minDwell }))]
}

// counts reports whether r is a report in the area.
func counts(area query.Area, r *fixed.Row) bool {
	return !r.IsTombstone() && (area == nil || area.Contains(r.Pos))
}
