package pastis

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// An assignment says which thread's queue takes a record.
type assignment uint8

const (
	byRange assignment = iota
	roundRobin
	adaptive
)

// The three ways to balance the load of index inserters. On one thread they are the same.
var (
	Range      = kind("pastis-range", "each thread indexes a range of cells", byRange)
	RoundRobin = kind("pastis-round-robin", "cells are dealt to threads", roundRobin)
	Adaptive   = kind("pastis-adaptive", "any thread indexes any record", adaptive)
)

// The paper's slot, and the cell that "mmbench cells" found best for its mix.
const (
	defaultSlot   = 2 * time.Minute
	preferredCell = 2000
)

func kind(name, how string, a assignment) index.Kind {
	return index.Kind{
		Name: name, Summary: "PASTIS as published; " + how,
		Answers:  index.Range | index.Past | index.Predict,
		Parallel: true, Gridded: true, Historical: true,
		Open: func(c index.Config) (index.Index, error) { return open(c, a) },
	}
}

type pastis struct {
	index.Memory
	index.Frame
	assignment           assignment
	slot, ahead, silence geo.Time

	table   table
	cells   []cell
	numbers index.Table[uint32]
	// By number, as a bitmap has them. Objects are kept if there will be predictions,
	// and otherwise only their positions.
	ids       []geo.ID
	objects   []object
	positions []atomic.Uint64
	threads   []*thread
	// stable is the newest time when every queue was last empty.
	stable geo.Time

	_     [64]byte
	count atomic.Uint32 // of objects
	// fastest holds the bits of the greatest speeds east or west and north or south.
	fastest [2]atomic.Uint64
}

type cell struct {
	slotsLatch, predictedLatch index.Latch
	slots                      []*slot // ascending
	predicted                  *roaring.Bitmap
}

type slot struct {
	number  geo.Time
	objects roaring.Bitmap
	lists   map[uint32]record // each object's last
}

type object struct {
	state fixed.State   // read by its own thread only
	pos   atomic.Uint64 // the newest
	// The predicted latch of the cell guards the path.
	path motion.Path
	cell uint32
}

type thread struct {
	next    record       // in its fragment
	newest  atomic.Int64 // time
	outbox  [][]record   // by thread
	taken   []record
	indexed int // records, since they were last measured
	random  *rand.Rand
	searcher

	mu     sync.Mutex
	queue  []record
	queued atomic.Int64
	_      [64]byte
}

func open(c index.Config, a assignment) (index.Index, error) {
	frame, err := index.NewFrame(c, preferredCell, 0.25)
	if err != nil {
		return nil, err
	}
	p := &pastis{Frame: frame, assignment: a, cells: make([]cell, frame.Cells()), stable: geo.MinTime}
	p.slot = geo.Time(max(cmp.Or(c.SlotLength, defaultSlot).Milliseconds(), 1))
	p.ahead, p.silence = geo.Time(c.Ahead.Milliseconds()), geo.Time(c.Silence.Milliseconds())
	p.numbers = index.NewTable[uint32](&p.Memory, c.Objects)
	p.ids = index.Make[geo.ID](&p.Memory, c.Objects)
	if c.Ahead > 0 {
		p.objects = index.Make[object](&p.Memory, c.Objects)
	} else {
		p.positions = index.Make[atomic.Uint64](&p.Memory, c.Objects)
	}
	for i := range c.Threads {
		t := &thread{outbox: make([][]record, c.Threads), random: rand.New(rand.NewPCG(uint64(i), 0))}
		t.found = make([]uint64, c.Objects/64+1)
		t.newest.Store(int64(geo.MinTime))
		p.threads = append(p.threads, t)
	}
	return p.Opened(p)
}

func (p *pastis) Close() error { return errors.Join(p.table.memory.Close(), p.Memory.Close()) }

func (p *pastis) Update(thread int, batch []geo.Report) (err error) {
	t := p.threads[thread]
	if len(batch) > 0 {
		t.newest.Store(int64(batch[len(batch)-1].Time))
	}
	for i := range batch {
		if t.next%pageRows == 0 {
			if t.next, err = p.table.grow(); err != nil {
				return err
			}
		}
		row := index.Row(&batch[i])
		page, at := p.table.at(t.next)
		page.objects[at], page.times[at], page.pos[at], page.vel[at] = p.move(row), row.Time, row.Pos, row.Vel
		to := p.assign(t, row.Pos)
		t.outbox[to] = append(t.outbox[to], t.next)
		t.next++
	}
	for to, other := range p.threads {
		other.mu.Lock()
		other.queue = append(other.queue, t.outbox[to]...)
		other.queued.Store(int64(len(other.queue)))
		other.mu.Unlock()
		t.outbox[to] = t.outbox[to][:0]
	}
	p.drain(thread)
	return nil
}

func (p *pastis) assign(t *thread, pos fixed.Pos) int {
	switch n := len(p.threads); {
	case n == 1:
		return 0
	case p.assignment == byRange:
		return int(p.Cell(pos)) * n / p.Cells()
	case p.assignment == roundRobin:
		return int(p.Cell(pos)) % n
	default:
		return t.random.IntN(n)
	}
}

// drain indexes the records of a thread's queue or, if adaptive, of every queue.
func (p *pastis) drain(thread int) {
	t := p.threads[thread]
	for i := range p.threads {
		from := p.threads[(thread+i)%len(p.threads)]
		from.mu.Lock()
		t.taken, from.queue = from.queue, t.taken[:0]
		from.queued.Store(0)
		from.mu.Unlock()
		t.indexed += len(t.taken)
		for _, r := range t.taken {
			p.index(r)
		}
		if p.assignment != adaptive {
			return
		}
	}
}

func (p *pastis) Flush() error {
	var group sync.WaitGroup
	for thread := range p.threads {
		group.Go(func() { p.drain(thread) })
	}
	group.Wait()
	p.stable = p.newest()
	return nil
}

func (p *pastis) newest() geo.Time {
	newest := geo.MinTime
	for _, t := range p.threads {
		newest = max(newest, geo.Time(t.newest.Load()))
	}
	return newest
}

// position returns an object's newest position.
func (p *pastis) position(number uint32) *atomic.Uint64 {
	if p.objects == nil {
		return &p.positions[number]
	}
	return &p.objects[number].pos
}

// move makes a row its object's newest, and returns the object's number.
func (p *pastis) move(row fixed.Row) uint32 {
	number, added := p.numbers.At(row.ID)
	if added {
		*number = p.count.Add(1) - 1
		p.ids[*number] = row.ID
	}
	p.position(*number).Store(uint64(row.Pos))
	if p.objects != nil {
		p.predict(*number, row, added)
	}
	return *number
}

// predict indexes an object under where it will be.
func (p *pastis) predict(number uint32, row fixed.Row, added bool) {
	o := &p.objects[number]
	if added {
		o.state = index.Absent
	}
	index.Advance(&o.state, row)
	path := motion.Of(fixed.Earth, o.state)
	for axis, v := range [...]float64{path.VX, path.VY} {
		// Floats that are not negative order as their bits do.
		speed, fastest := math.Float64bits(math.Abs(v)), &p.fastest[axis]
		for old := fastest.Load(); speed > old && !fastest.CompareAndSwap(old, speed); {
			old = fastest.Load()
		}
	}
	to := p.Cell(index.Ahead(path, row.Time+p.ahead))
	source, target := &p.cells[o.cell], &p.cells[to]
	if added || source == target {
		target.predictedLatch.Lock()
	} else {
		source.predictedLatch.LockWith(&target.predictedLatch)
		source.predicted.Remove(number)
		source.predictedLatch.Unlock()
	}
	if added || source != target {
		if target.predicted == nil {
			target.predicted = roaring.New()
		}
		target.predicted.Add(number)
	}
	o.path, o.cell = path, to
	target.predictedLatch.Unlock()
}

func (p *pastis) slotOf(t geo.Time) geo.Time { return (t - geo.MinTime) / p.slot }

// from returns the place of a cell's first slot with at least that number.
func (c *cell) from(number geo.Time) (int, bool) {
	if last := len(c.slots) - 1; last >= 0 && c.slots[last].number == number {
		return last, true
	}
	return slices.BinarySearchFunc(c.slots, number, func(s *slot, n geo.Time) int { return cmp.Compare(s.number, n) })
}

func (p *pastis) index(r record) {
	page, at := p.table.at(r)
	c, number, object := &p.cells[p.Cell(page.pos[at])], p.slotOf(page.times[at]), page.objects[at]
	c.slotsLatch.Lock()
	i, found := c.from(number)
	if !found {
		c.slots = slices.Insert(c.slots, i, &slot{number: number, lists: map[uint32]record{}})
	}
	s := c.slots[i]
	if page.earlier[at] = s.lists[object]; page.earlier[at] == 0 {
		s.objects.Add(object)
	}
	s.lists[object] = r
	c.slotsLatch.Unlock()
}
