package run

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	columnar "github.com/mmgrid/mmgrid/internal/storage/fragment"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	rowBytes = 28
	// A large slab fills a huge page, off the Go heap. Small ones are on it.
	largeSlabRows = hugePage / rowBytes &^ 15
	leastSlabRows = 256
	offsetBits    = 17
)

// An address is the number of a slab in its run, and a place in that slab.
type address uint32

func (a address) slab() int   { return int(a >> offsetBits) }
func (a address) offset() int { return int(a % (1 << offsetBits)) }

// A slab is columns from which fragments are cut, by bump allocation.
type slab struct {
	columnar.Columns
	mapped offheap.Array[largeColumns]
	_      [64]byte // keeps used off the cache lines that each append reads
	used   atomic.Int64
	_      [64]byte
}

type largeColumns struct {
	ids        [largeSlabRows]geo.ID
	times      [largeSlabRows]geo.Time
	positions  [largeSlabRows]fixed.Pos
	velocities [largeSlabRows]fixed.Vel
	_          [hugePage - largeSlabRows*rowBytes]byte
}

// allocate returns the place of a new fragment, with room for at most that many rows.
func (r *Run) allocate(rows int) (*slab, address, uint32) {
	for {
		slabs := r.slabs.Load()
		if last := len(*slabs) - 1; last >= 0 {
			s := (*slabs)[last]
			if at := int(s.used.Add(int64(rows))) - rows; at < len(s.IDs) {
				return s, address(last<<offsetBits + at), uint32(min(rows, len(s.IDs)-at))
			}
		}
		r.mu.Lock()
		if r.slabs.Load() == slabs {
			// Appending in place is safe: readers of the old list stop short of the new entry.
			more := append(*slabs, r.cfg.Pool.newSlab(len(*slabs)))
			r.slabs.Store(&more)
		}
		r.mu.Unlock()
	}
}

// newSlab returns a slab for a run that has so many. They double in size every second time,
// up to the full size.
func (p *Pool) newSlab(have int) *slab {
	s := p.slabs.get(func() *slab {
		rows := min(leastSlabRows<<min(have/2, 16), p.slabRows)
		if rows == largeSlabRows {
			return newLargeSlab()
		}
		return &slab{Columns: columnar.Columns{
			IDs: make([]geo.ID, rows), Times: make([]geo.Time, rows), Positions: make([]fixed.Pos, rows), Velocities: make([]fixed.Vel, rows),
		}}
	}, newLargeSlab)
	s.used.Store(0)
	return s
}

func newLargeSlab() *slab {
	mapped := offheap.Make[largeColumns](1, -1)
	c := &mapped.Items[0]
	return &slab{mapped: mapped, Columns: columnar.Columns{IDs: c.ids[:], Times: c.times[:], Positions: c.positions[:], Velocities: c.velocities[:]}}
}

func slabBytes(rows int) int {
	if rows == largeSlabRows {
		return hugePage
	}
	return rows * rowBytes
}

func (s *slab) bytes() int { return slabBytes(len(s.IDs)) }
func (s *slab) touch()     { s.IDs[0] = 0 }
func (s *slab) free()      { s.mapped.Free() }
