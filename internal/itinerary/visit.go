package itinerary

import (
	"cmp"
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
	zones    *zone.Index
	area     query.Area
	minDwell geo.Time

	// Rows are numbered through all tracks, with a gap between two, so that
	// latest never has to be cleared.
	row    int
	latest []latestVisit // by zone
	inside []uint32
}

type latestVisit struct {
	row   int // its last so far
	place int // in the answer
}

// NewVisitor returns a Visitor of zones, which are numbered below count.
func NewVisitor(zones *zone.Index, count int, area query.Area, minDwell geo.Time) *Visitor {
	return &Visitor{zones: zones, area: area, minDwell: minDwell, latest: make([]latestVisit, count)}
}

// Append appends the visits of a track, by their first time and then their zone.
func (v *Visitor) Append(dst []Visit, track []fixed.Row) []Visit {
	for len(track) > 0 && track[0].IsRemoval() {
		track = track[1:]
	}
	for len(track) > 0 && track[len(track)-1].IsRemoval() {
		track = track[:len(track)-1]
	}
	start := len(dst)
	v.row++
	for i := range track {
		r := &track[i]
		v.row++
		if !counts(v.area, r) {
			continue
		}
		v.inside = v.zones.AppendContaining(v.inside[:0], r.Pos)
		for _, z := range v.inside {
			latest := &v.latest[z]
			if latest.row != v.row-1 {
				latest.place = len(dst)
				dst = append(dst, Visit{ID: r.ID, Zone: int(z), First: r.Time, Entered: i > 0})
			}
			latest.row = v.row
			dst[latest.place].Last, dst[latest.place].Left = r.Time, i < len(track)-1
		}
	}
	found := slices.DeleteFunc(dst[start:], func(a Visit) bool { return a.Last-a.First < v.minDwell })
	slices.SortStableFunc(found, func(a, b Visit) int {
		return cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(a.Zone, b.Zone))
	})
	return dst[:start+len(found)]
}

// counts reports whether r is a report in the area.
func counts(area query.Area, r *fixed.Row) bool {
	return !r.IsRemoval() && (area == nil || area.Contains(r.Pos))
}
