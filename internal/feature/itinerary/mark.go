package itinerary

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// maxMarks bounds a Visitor's memory, at about 24 MB, where many zones overlap.
	maxMarks = 1 << 20
	// The legs and marks of more rows than maxPartRows would leave the cache.
	maxPartRows = 1 << 19
)

// A mark is a run of a leg's reports in a zone. A leg's marks lie together, by first
// report and then zone, and [track.Leg.Mark] counts the first of them from 1.
type mark struct {
	from, to    geo.Time
	zone        uint32
	first, last uint8 // of the leg's reports
	more        bool  // the next mark is the same leg's
}

// RowsPerPart returns how many rows are best marked between two calls of [Visitor.Clear].
func RowsPerPart(zones *zone.StaticIndex) int {
	// A leg has about ten rows, and meets few of the zones that share its cell.
	return min(maxPartRows, 64*maxMarks/max(zones.Crowding(), 1))
}

// Clear forgets the marks.
func (v *Visitor) Clear() { v.marks = v.marks[:0] }

// Wants reports whether r may meet a zone.
func (v *Visitor) Wants(r fixed.Rect) bool { return v.atlas.MayMeet(r) }

// Mark notes the runs of the legs' reports in zones, as a [track.Marker].
func (v *Visitor) Mark(legs []track.Chunk, shown []uint32, rows []fixed.Row) bool {
	v.blank(rows)
	var leg *track.Chunk
	start, next := 0, 0 // the first rows of leg and of the one after it
	for at := 0; at < len(rows); {
		if len(v.marks) > maxMarks {
			return false
		}
		at = v.locate(rows, at)
		for _, s := range v.spans {
			first, last, zone := s.split()
			for first >= next {
				leg, shown = &legs[shown[0]], shown[1:]
				start, next = next, next+int(leg.Reports)+1
			}
			if leg.Mark == 0 {
				leg.Mark = uint32(len(v.marks) + 1)
			} else {
				v.marks[len(v.marks)-1].more = true
			}
			v.marks = append(roomy(v.marks), mark{})
			m := &v.marks[len(v.marks)-1]
			m.from, m.to, m.zone, m.first, m.last = rows[first].Time, rows[last].Time, uint32(zone), uint8(first-start), uint8(last-start)
		}
	}
	return !v.stopped()
}

// AppendMarked is [Visitor.Append] for a track that is given as its marked legs.
func (v *Visitor) AppendMarked(dst []Visit, legs []track.Chunk) []Visit {
	v.addresses = v.addresses[:0]
	for i := range legs {
		if n := legs[i].Mark; n != 0 {
			v.addresses = append(v.addresses, offheap.Address(&v.marks[n-1]))
		}
	}
	if len(v.addresses) == 0 {
		return dst
	}
	simd.Prefetch(v.addresses)
	for legs[0].Reports == 0 {
		legs = legs[1:]
	}
	for legs[len(legs)-1].Reports == 0 {
		legs = legs[:len(legs)-1]
	}
	start := len(dst)
	v.row++
	for i := range legs {
		leg := &legs[i]
		for n, more := leg.Mark, leg.Mark != 0; more; n++ {
			m := &v.marks[n-1]
			var visit *Visit
			dst, visit = v.prolong(dst, int(m.zone), int(m.first), int(m.last), Visit{ID: leg.ID, First: m.from, Entered: i > 0 || m.first > 0})
			visit.Last, visit.Left = m.to, i < len(legs)-1 || uint32(m.last) < leg.Reports-1
			more = m.more
		}
		v.row += int(max(leg.Reports, 1))
	}
	return v.withoutBrief(dst, start)
}
