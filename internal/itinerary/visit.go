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
	zones    *zone.Locator
	area     query.Area
	minDwell geo.Time

	// Rows are numbered through all tracks, with a gap between two, so that
	// latest never has to be cleared.
	row    int
	latest []latestVisit // by zone
	fresh  []span
}

type latestVisit struct {
	next  int // the row that would prolong it
	place int // in the answer
}

// A span is the rows of a track, from first to last, that are in a zone.
type span struct {
	zone        uint32
	first, last int
}

// NewVisitor returns a Visitor of the zones.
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
		length, hits := v.zones.Locate(track[at:])
		if len(hits) > 0 {
			dst = v.record(dst, track, at, hits)
		}
		at += length
	}
	v.row += len(track)
	if v.minDwell == 0 {
		return dst
	}
	return dst[:start+len(slices.DeleteFunc(dst[start:], func(a Visit) bool { return a.Last-a.First < v.minDwell }))]
}

// record prolongs or starts a visit for each run of the stretch at track[at:].
func (v *Visitor) record(dst []Visit, track []fixed.Row, at int, hits []zone.Hit) []Visit {
	fresh := v.fresh[:0]
	for _, hit := range hits {
		for rest := hit.Rows; rest != 0; {
			var first, last int
			first, last, rest = rest.Next()
			r := span{hit.Zone, at + first, at + last}
			if latest := &v.latest[r.zone]; latest.next == v.row+r.first {
				latest.next = v.row + r.last + 1
				dst[latest.place].Last, dst[latest.place].Left = track[r.last].Time, r.last < len(track)-1
			} else {
				fresh = append(fresh, r)
			}
		}
	}
	if len(fresh) > 1 {
		slices.SortFunc(fresh, func(a, b span) int { return cmp.Or(a.first-b.first, int(a.zone)-int(b.zone)) })
	}
	for _, r := range fresh {
		v.latest[r.zone] = latestVisit{v.row + r.last + 1, len(dst)}
		dst = append(dst, Visit{track[0].ID, int(r.zone), track[r.first].Time, track[r.last].Time, r.first > 0, r.last < len(track)-1})
	}
	v.fresh = fresh
	return dst
}

// counts reports whether r is a report in the area.
func counts(area query.Area, r *fixed.Row) bool {
	return !r.IsRemoval() && (area == nil || area.Contains(r.Pos))
}
