package object

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A pool's slabs start small, so that a small fleet touches little memory, and double
// up to a huge page.
const leastSlab, mostSlab = 64 << 10, 2 << 20

// A Pool is a slab allocator of the blocks of many tables, on one memory node. Blocks
// have one size, so what one table leaves any other can use, and small tables share
// huge pages. It is safe for concurrent use; only a rehash comes here.
type Pool struct {
	Node     int
	Arrivals bool // whether its tables have a column of arrivals

	mu     sync.Mutex
	slabs  []*slab // oldest first
	open   int     // no slab before this one has room
	sorted []*slab // by address

	lent atomic.Int64 // blocks
	// Bytes: of the blocks ever used in each slab, the records of small tables, the tables'
	// columns of forecasts, and the rest of the tables.
	blocks, small, forecasts, heap atomic.Int64
}

type slab struct {
	memory  offheap.Array[byte]
	touched int // blocks
	spare   []uint16
}

func (s *slab) start() uintptr { return offheap.Address(&s.memory.Items[0]) }

// Bytes returns the memory of the pool and its tables.
func (p *Pool) Bytes() int64 {
	return p.blocks.Load() + p.small.Load() + p.forecasts.Load() + p.heap.Load()
}

// ForecastBytes returns the part of that which the forecast takes.
func (p *Pool) ForecastBytes() int64 { return p.forecasts.Load() }

// Room returns about how many objects fit in that memory.
func (p *Pool) Room() int64 {
	size := int64(recordSize)
	if p.Arrivals {
		size += arrivalSize
	}
	return int64(float64((p.blocks.Load()+p.small.Load())/size) * leastNewLoad)
}

// Lent returns how many blocks the tables have.
func (p *Pool) Lent() int64 { return p.lent.Load() }

// IsFragmented reports whether a few blocks keep most of the slabs from being freed.
// [Map.Repack] mends that.
func (p *Pool) IsFragmented() bool { return p.blocks.Load() > 2*p.lent.Load()*blockSize+mostSlab/4 }

// take fills a list with the addresses of blocks, with arbitrary contents. It is first fit, so that
// the last slabs empty when the fleet shrinks.
func (p *Pool) take(blocks []uintptr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lent.Add(int64(len(blocks)))
	for i := 0; i < len(blocks); {
		if p.open == len(p.slabs) {
			p.grow()
		}
		s := p.slabs[p.open]
		if n := len(s.spare); n > 0 {
			blocks[i], s.spare = s.start()+blockSize*uintptr(s.spare[n-1]), s.spare[:n-1]
			i++
		} else if (s.touched+1)*blockSize <= len(s.memory.Items) {
			blocks[i] = s.start() + blockSize*uintptr(s.touched)
			p.blocks.Add(blockSize)
			s.touched++
			i++
		} else {
			p.open++
		}
	}
}

func (p *Pool) grow() {
	s := &slab{memory: offheap.Make[byte](min(leastSlab<<min(len(p.slabs), 16), mostSlab), p.Node)}
	i, _ := p.search(s.start())
	p.slabs, p.sorted = append(p.slabs, s), slices.Insert(p.sorted, i, s)
}

func (p *Pool) search(address uintptr) (int, bool) {
	return slices.BinarySearchFunc(p.sorted, address, func(s *slab, a uintptr) int { return cmp.Compare(s.start(), a) })
}

// give takes blocks back, and frees each slab that this empties.
func (p *Pool) give(blocks []uintptr) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.open = 0
	p.lent.Add(-int64(len(blocks)))
	for _, block := range blocks {
		i, first := p.search(block)
		if !first {
			i--
		}
		s := p.sorted[i]
		if s.spare = append(s.spare, uint16((block-s.start())/blockSize)); len(s.spare) == s.touched {
			p.blocks.Add(-blockSize * int64(s.touched))
			p.sorted = slices.Delete(p.sorted, i, i+1)
			p.slabs = slices.DeleteFunc(p.slabs, func(other *slab) bool { return other == s })
			s.memory.Free()
		}
	}
}
