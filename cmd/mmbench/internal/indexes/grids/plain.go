package grids

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A tuning is the shape that suits a grid.
type tuning struct {
	cell      float64 // metres
	occupancy float64 // the fewest objects in a mean cell that pay for its half-empty bucket
	shift     uint    // a bucket holds 1<<shift tuples
}

// bucket returns the parameter that overrides the tuning's shift.
func (t tuning) bucket() index.Parameter {
	return index.Parameter{Name: "bucket", Usage: "objects in a bucket, rounded up to a power of two", Default: float64(int(1) << t.shift), Min: 2, Max: 4096, Whole: true}
}

func (t tuning) shiftIn(c index.Config) uint { return uint(bits.Len(uint(t.bucket().IntIn(c) - 1))) }

// A layout is what a query reads of a grid with one version of each object.
// It holds no pointer, so copying its arrays clones it.
type layout struct {
	index.Frame
	shift  uint
	cells  []cell
	next   []uint32 // by bucket
	tuples []tuple  // by slot: a bucket's number shifted, plus a place in it
}

type cell struct {
	index.Latch
	first uint32 // bucket; only this one may not be full
	count uint32
}

type tuple struct {
	id  geo.ID
	pos fixed.Pos
}

// A plain grid is a layout that can be updated.
type plain struct {
	index.Memory
	layout
	pool      pool
	places    index.Table[place]
	searchers []searcher
}

// A place is where an object's tuple is. Only the object's own updates change
// its cell, but whoever holds that cell's latch may change its slot.
type place struct {
	cell, slot uint32
}

func (g *plain) init(c index.Config, t tuning) (err error) {
	t.shift = t.shiftIn(c)
	if g.Frame, err = index.NewFrame(c, t.cell, t.occupancy); err != nil {
		return err
	}
	buckets, err := g.pool.init(c.Threads, g.Cells(), c.Objects, t.shift)
	if err != nil {
		return err
	}
	g.shift = t.shift
	g.allocate(&g.Memory, buckets)
	g.places = index.NewTable[place](&g.Memory, c.Objects)
	g.searchers = make([]searcher, c.Threads)
	return nil
}

func (l *layout) allocate(m *index.Memory, buckets int) {
	l.cells = index.Make[cell](m, l.Cells())
	l.next = index.Make[uint32](m, buckets)
	l.tuples = index.Make[tuple](m, buckets<<l.shift)
}

// last returns the slot of the tuple that was put last into a cell that has one.
func (l *layout) last(c *cell) uint32 { return c.first<<l.shift | (c.count-1)&(1<<l.shift-1) }

func (g *plain) insert(thread int, p *place, to uint32, t tuple) {
	c := &g.cells[to]
	if c.count&(1<<g.shift-1) == 0 {
		bucket := g.pool.take(thread)
		g.next[bucket], c.first = c.first, bucket
	}
	c.count++
	*p = place{to, g.last(c)}
	g.tuples[p.slot] = t
}

// remove fills the object's slot with the last tuple of its cell.
func (g *plain) remove(thread int, p *place) {
	c := &g.cells[p.cell]
	if last := g.last(c); last != p.slot {
		g.tuples[p.slot] = g.tuples[last]
		moved, _ := g.places.At(g.tuples[last].id)
		moved.slot = p.slot
	}
	if c.count--; c.count&(1<<g.shift-1) == 0 {
		empty := c.first
		c.first = g.next[empty]
		g.pool.give(thread, empty)
	}
}

// move applies a report while no other thread writes.
func (g *plain) move(t tuple) {
	to := g.Cell(t.pos)
	p, added := g.places.At(t.id)
	switch {
	case added:
		g.insert(0, p, to, t)
	case p.cell == to:
		g.tuples[p.slot].pos = t.pos
	default:
		g.remove(0, p)
		g.insert(0, p, to, t)
	}
}

// moveLatched applies a report under the latches of its cells.
func (g *plain) moveLatched(thread int, t tuple) {
	to := g.Cell(t.pos)
	target := &g.cells[to]
	p, added := g.places.At(t.id)
	switch {
	case added:
		target.Lock()
		g.insert(thread, p, to, t)
	case p.cell == to:
		target.Lock()
		g.tuples[p.slot].pos = t.pos
	default:
		source := &g.cells[p.cell]
		source.LockWith(&target.Latch)
		g.remove(thread, p)
		g.insert(thread, p, to, t)
		source.Unlock()
	}
	target.Unlock()
}

func (g *plain) updateLatched(thread int, batch []geo.Report) {
	for i := range batch {
		g.moveLatched(thread, tupleOf(&batch[i]))
	}
}

func tupleOf(r *geo.Report) tuple { return tuple{r.ID, index.Pos(r.Point)} }

// buckets yields the tuples of a cell that has some, a bucket at a time.
func (l *layout) buckets(c *cell) func(yield func([]tuple) bool) {
	return func(yield func([]tuple) bool) {
		bucket, end := c.first, l.last(c)+1
		for bucket != 0 && yield(l.tuples[bucket<<l.shift:end]) {
			bucket = l.next[bucket]
			end = (bucket + 1) << l.shift
		}
	}
}

// collect appends the objects of a cell that are in rect.
func (l *layout) collect(dst []geo.ID, rect fixed.Rect, number, col, row int) []geo.ID {
	c := &l.cells[number]
	if c.count == 0 {
		return dst
	}
	n, covered := len(dst), rect.Covers(l.Rect(col, row))
	dst = slices.Grow(dst, int(c.count))[:n+int(c.count)]
	for tuples := range l.buckets(c) {
		if covered {
			for i := range tuples {
				dst[n+i] = tuples[i].id
			}
			n += len(tuples)
			continue
		}
		for _, t := range tuples {
			dst[n] = t.id
			n += index.Inside(rect, t.pos)
		}
	}
	return dst[:n]
}

// offer offers the objects of a cell to best, if any of them can count.
func (l *layout) offer(best *index.Best, number, col, row int) {
	c := &l.cells[number]
	if c.count == 0 || best.Rect(l.Rect(col, row)) >= best.Bound {
		return
	}
	for tuples := range l.buckets(c) {
		for _, t := range tuples {
			if best.Within(t.pos) {
				best.Offer(best.Pos(t.pos), t.id)
			}
		}
	}
}

func (l *layout) within(dst []geo.ID, box geo.Box) []geo.ID {
	rect := index.Rect(box)
	l.Each(l.Window(rect), func(cell, col, row int) { dst = l.collect(dst, rect, cell, col, row) })
	return dst
}

func (l *layout) nearest(best *index.Best, dst []geo.ID, p geo.Point, k int) []geo.ID {
	best.Reset(p, k)
	l.Spiral(p, best, func(cell, col, row int) { l.offer(best, cell, col, row) })
	return best.Drain(dst)
}
