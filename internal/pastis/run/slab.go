package run

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	columnar "github.com/mmgrid/mmgrid/internal/storage/fragment"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	rowBytes = 28
	// A large slab fills a huge page, off the Go heap. Small ones are on it.
	hugePage      = 2 << 20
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
			more := append(*slabs, r.cfg.Pool.get(len(*slabs)))
			r.slabs.Store(&more)
		}
		r.mu.Unlock()
	}
}

// A Pool provides the slabs of runs and counts their memory. It keeps large slabs for
// reuse, since faulting in fresh memory costs more than filling it.
type Pool struct {
	runRows int
	bytes   atomic.Int64

	mu     sync.Mutex
	spares []*slab
	closed bool
}

// NewPool returns a pool for runs of up to about that many rows.
func NewPool(runRows int) *Pool { return &Pool{runRows: runRows} }

// Memory returns the bytes of all runs, their indexes and the spare slabs.
func (p *Pool) Memory() int64 { return p.bytes.Load() }

// get returns a slab for a run that has so many. They double in size every second time, up
// to a small share of a run.
func (p *Pool) get(have int) *slab {
	p.mu.Lock()
	if last := len(p.spares) - 1; last >= 0 {
		s := p.spares[last]
		p.spares = slices.Delete(p.spares, last, last+1)
		p.mu.Unlock()
		s.used.Store(0)
		return s
	}
	p.mu.Unlock()
	s, rows := new(slab), min(leastSlabRows<<min(have/2, 16), max(p.runRows/8&^15, leastSlabRows))
	if rows < largeSlabRows {
		s.IDs, s.Times = make([]geo.ID, rows), make([]geo.Time, rows)
		s.Positions, s.Velocities = make([]fixed.Pos, rows), make([]fixed.Vel, rows)
	} else {
		s.mapped = offheap.Make[largeColumns](1, -1)
		c := &s.mapped.Items[0]
		s.IDs, s.Times, s.Positions, s.Velocities = c.ids[:], c.times[:], c.positions[:], c.velocities[:]
	}
	p.bytes.Add(int64(len(s.IDs)) * rowBytes)
	return s
}

func (p *Pool) put(slabs []*slab) {
	for _, s := range slabs {
		p.mu.Lock()
		keep := len(s.IDs) == largeSlabRows && !p.closed && len(p.spares)*largeSlabRows < 2*p.runRows
		if keep {
			p.spares = append(p.spares, s)
		}
		p.mu.Unlock()
		if !keep {
			p.free(s)
		}
	}
}

func (p *Pool) free(s *slab) {
	p.bytes.Add(-int64(len(s.IDs)) * rowBytes)
	s.mapped.Free()
}

// Shrink frees the spare slabs.
func (p *Pool) Shrink() {
	p.mu.Lock()
	spares := p.spares
	p.spares = nil
	p.mu.Unlock()
	for _, s := range spares {
		p.free(s)
	}
}

// Close frees the spare slabs, and from then on keeps none.
func (p *Pool) Close() {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	p.Shrink()
}
