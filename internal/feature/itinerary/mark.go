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
	// The chunks and marks of more rows than maxPartRows would leave the cache.
	maxPartRows = 1 << 19
)

// A mark is a run of a chunk's reports in a zone. A chunk's marks lie together, by first
// report and then zone, and [track.Chunk.Mark] counts the first of them from 1.
type mark struct {
	from, to    geo.Time
	zone        uint32
	first, last uint8 // of the chunk's reports
	more        bool  // the next mark is the same chunk's
}

// RowsPerPart returns how many rows are best marked between two calls of [Visitor.Clear].
func RowsPerPart(zones *zone.StaticIndex) int {
	// A chunk has about ten rows, and meets few of the zones that share its cell.
	return min(maxPartRows, 64*maxMarks/max(zones.Crowding(), 1))
}

// Clear forgets the marks.
func (v *Visitor) Clear() { v.marks = v.marks[:0] }

// Wants reports whether r may meet a zone.
func (v *Visitor) Wants(r fixed.Rect) bool { return v.zones.MayMeet(r) }

// Mark notes the runs of the chunks' reports in zones, as a [track.Marker].
func (v *Visitor) Mark(chunks []track.Chunk, shown []uint32, rows []fixed.Row) bool {
	v.maskOutside(rows)
	var chunk *track.Chunk
	start, next := 0, 0 // the first rows of chunk and of the one after it
	for at := 0; at < len(rows); {
		if len(v.marks) > maxMarks {
			return false
		}
		at = v.locate(rows, at)
		for _, s := range v.spans {
			first, last, zone := s.split()
			for first >= next {
				chunk, shown = &chunks[shown[0]], shown[1:]
				start, next = next, next+int(chunk.Reports)+1
			}
			if chunk.Mark == 0 {
				chunk.Mark = uint32(len(v.marks) + 1)
			} else {
				v.marks[len(v.marks)-1].more = true
			}
			v.marks = append(doubleIfFull(v.marks), mark{})
			m := &v.marks[len(v.marks)-1]
			m.from, m.to, m.zone, m.first, m.last = rows[first].Time, rows[last].Time, uint32(zone), uint8(first-start), uint8(last-start)
		}
	}
	return !v.stopped()
}

// AppendMarked is [Visitor.Append] for a track that is given as its marked chunks.
func (v *Visitor) AppendMarked(dst []Visit, chunks []track.Chunk) []Visit {
	v.addresses = v.addresses[:0]
	for i := range chunks {
		if n := chunks[i].Mark; n != 0 {
			v.addresses = append(v.addresses, offheap.Address(&v.marks[n-1]))
		}
	}
	if len(v.addresses) == 0 {
		return dst
	}
	simd.Prefetch(v.addresses)
	for chunks[0].Reports == 0 {
		chunks = chunks[1:]
	}
	for chunks[len(chunks)-1].Reports == 0 {
		chunks = chunks[:len(chunks)-1]
	}
	start := len(dst)
	v.row++
	for i := range chunks {
		chunk := &chunks[i]
		for n, more := chunk.Mark, chunk.Mark != 0; more; n++ {
			m := &v.marks[n-1]
			var visit *Visit
			dst, visit = v.extend(dst, int(m.zone), int(m.first), int(m.last), Visit{ID: chunk.ID, First: m.from, Entered: i > 0 || m.first > 0})
			visit.Last, visit.Left = m.to, i < len(chunks)-1 || uint32(m.last) < chunk.Reports-1
			more = m.more
		}
		v.row += int(max(chunk.Reports, 1))
	}
	return v.dropShort(dst, start)
}
