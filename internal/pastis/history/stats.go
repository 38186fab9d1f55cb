package history

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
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
	return c.unsealedBytes.Load() + c.residentBytes.Load() + c.sealer.Memory() + c.rewriter.Memory()
}

// Stats returns what the core holds now. It scans the open fragments.
func (c *Core) Stats() Stats {
	v, err := c.acquire()
	if err != nil {
		return Stats{}
	}
	defer v.release()
	stats := Stats{
		Unsealed:  int64(rowsIn(v.sources[len(v.segments):])),
		Segments:  len(v.segments),
		WholeFrom: v.wholeFrom,
		Memory:    c.Memory(),
	}
	stats.Rows = stats.Unsealed + int64(rowsIn(v.segments))
	all := boxtree.Empty
	for i := range v.sources {
		s := &v.sources[i]
		box := s.box
		switch r := s.reader.(type) {
		case run.Open:
			box = r.TightBounds()
		case *run.Run:
		default:
			if size := int64(len(s.segment().Image())); s.file == "" {
				stats.Resident += size
			} else {
				stats.Mapped += size
			}
		}
		all.Join(&box)
	}
	if all.HasPlace() {
		stats.From, stats.To, stats.Bounds = all.From, all.To, all.Rect()
	}
	return stats
}
