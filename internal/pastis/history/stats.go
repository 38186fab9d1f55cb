package history

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
)

// Stats describes what a core holds. Until they are rewritten, forgotten rows
// and repeats count in it.
type Stats struct {
	// Rows counts reports and tombstones; Unsealed those not yet in a segment.
	Rows, Unsealed int64
	Segments       int
	// From, To and Bounds hold the rows. They are zero if there are none.
	From, To geo.Time
	Bounds   fixed.Rect
	// WholeFrom is the time from which retention has dropped no report.
	WholeFrom geo.Time
	// Memory is the bytes of anonymous memory, most of it off the Go heap, of
	// which Resident are segments. Mapped is the bytes of segments in files.
	Memory, Resident, Mapped int64
}

// Memory returns Stats().Memory, and is cheap.
func (c *Core) Memory() int64 {
	return c.residentBytes.Load() + c.summaryBytes.Load() + c.WorkingMemory()
}

// WorkingMemory returns the part of that which is not segments.
func (c *Core) WorkingMemory() int64 {
	return c.runConfig.Pool.Memory() + c.spareImage.bytes.Load() + c.sealer.Memory() + c.rewriter.Memory()
}

// Stats returns what the core holds now. It scans the rows that have come since the last call.
func (c *Core) Stats() Stats {
	v, err := c.acquire()
	if err != nil {
		return Stats{}
	}
	defer v.release()
	stats := Stats{Segments: len(v.segments), WholeFrom: v.wholeFrom, Memory: c.Memory()}
	all := boxtree.Empty
	for i := range v.runs {
		rows, box := v.runs[i].run().Summary()
		stats.Unsealed += int64(rows)
		all.Join(&box)
	}
	stats.Rows = stats.Unsealed + int64(rowsIn(v.segments))
	for i := range v.segments {
		s := &v.segments[i]
		if size := int64(len(s.segment().Image())); s.file == "" {
			stats.Resident += size
		} else {
			stats.Mapped += size
		}
		all.Join(&s.box)
	}
	if all.HasPlace() {
		stats.From, stats.To, stats.Bounds = all.From, all.To, all.Rect()
	}
	return stats
}
