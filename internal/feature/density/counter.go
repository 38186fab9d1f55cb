package density

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// staged is the prefetch batch: how many runs wait while their slots are fetched.
	staged = 64
	// A counter's table is at most half full. Fresh memory is dear, so it grows fourfold
	// from leastSlots, and only from largeSlots on does it double.
	leastSlots, largeSlots = 1 << 10, 1 << 20
)

// spillCells is how many cells a counter holds, about 100 MB of table, before it spills.
// It is a variable for tests.
var spillCells = 1 << 21

// A Count is what a cell holds.
type Count struct {
	Key     Key
	Reports uint64
	Objects uint32
	// last numbers the object that the counter last saw here. It is 0 in a free slot.
	last uint32
}

// A Counter is one worker's share of a [Total]: a hash table with linear probing.
// It must be given all of an object before the next, and no object again.
type Counter struct {
	total  *Total
	grid   *Grid
	slots  []Count
	memory offheap.Buffer[Count] // of slots
	cells  int

	id     geo.ID
	object uint32 // numbers id
	// runs are consecutive reports of one object in one cell, not yet in the table.
	runs      [staged]Count
	n         int
	addresses [staged]uintptr
}

// Add counts a report.
func (c *Counter) Add(id geo.ID, p fixed.Pos) {
	c.begin(id)
	key, _ := c.grid.locate(p)
	c.stage(key, 1)
}

// AddTrack counts the reports among some rows of one object.
func (c *Counter) AddTrack(rows []fixed.Row) {
	c.begin(rows[0].ID)
	for len(rows) > 0 {
		if rows[0].IsTombstone() {
			rows = rows[1:]
			continue
		}
		key, n := c.grid.firstRun(rows)
		c.stage(key, uint64(n))
		rows = rows[n:]
	}
}

func (c *Counter) begin(id geo.ID) {
	if id == c.id && c.object != 0 {
		return
	}
	// Only between two objects may the table forget whom it last saw.
	if c.cells >= spillCells {
		c.spill()
	}
	c.id = id
	c.object++
}

func (c *Counter) stage(key Key, reports uint64) {
	if c.n > 0 {
		if run := &c.runs[c.n-1]; run.Key == key && run.last == c.object {
			run.Reports += reports
			return
		}
	}
	if c.n == staged {
		c.flush()
	}
	c.runs[c.n] = Count{Key: key, Reports: reports, last: c.object}
	c.n++
}

// home is the slot at which the search for a key starts, by Fibonacci hashing.
func (c *Counter) home(key Key) int {
	slot, _ := bits.Mul64(uint64(key^key>>29)*0x9e3779b97f4a7c15, uint64(len(c.slots)))
	return int(slot)
}

// slot returns the slot that has the key, or the free one that would.
func (c *Counter) slot(key Key) *Count {
	for i := c.home(key); ; i = (i + 1) & (len(c.slots) - 1) {
		if s := &c.slots[i]; s.Key == key || s.last == 0 {
			return s
		}
	}
}

// flush moves the staged runs into the table.
func (c *Counter) flush() {
	runs := c.runs[:c.n]
	c.n = 0
	if c.cells > mostCells {
		c.total.fail(ErrTooManyCells)
		return
	}
	if 2*(c.cells+staged) > len(c.slots) {
		c.grow()
	}
	for i := range runs {
		c.addresses[i] = offheap.Address(&c.slots[c.home(runs[i].Key)])
	}
	simd.Prefetch(c.addresses[:len(runs)])
	for i := range runs {
		run, s := &runs[i], c.slot(runs[i].Key)
		if s.last == 0 {
			c.cells++
		}
		if s.last != run.last {
			s.Objects++
		}
		s.Key, s.Reports, s.last = run.Key, s.Reports+run.Reports, run.last
	}
}

func (c *Counter) grow() {
	old, oldMemory := c.slots, c.memory
	defer oldMemory.Free()
	c.memory = offheap.Buffer[Count]{}
	size := 2 * len(old)
	if len(old) < largeSlots {
		size = max(4*len(old), leastSlots)
	}
	c.slots = c.memory.Take(size)
	clear(c.slots)
	for i := range old {
		if old[i].last != 0 {
			*c.slot(old[i].Key) = old[i]
		}
	}
}

// spill adds the counts to the total, and starts afresh.
func (c *Counter) spill() {
	c.total.add(c.sorted())
	c.reset()
}

// sorted returns the counts in order. They take the table's memory, until a reset.
func (c *Counter) sorted() []Count {
	c.flush()
	n := 0
	for _, s := range c.slots {
		c.slots[n] = s
		n += int(min(s.last, 1))
	}
	// The table is at most half full, so its other half is room to sort in.
	return sortByKey(c.slots[:n], c.slots[n:2*n])
}

func (c *Counter) reset() {
	c.memory.Free()
	*c = Counter{total: c.total, grid: c.grid}
}

// sortByKey is an LSD radix sort that skips the bits in which no two keys differ. The
// result is in counts or in spare, which is as long.
func sortByKey(counts, spare []Count) []Count {
	const digitBits = 11
	var differing Key
	for i := range counts {
		differing |= counts[i].Key ^ counts[0].Key
	}
	for differing != 0 {
		shift := bits.TrailingZeros64(uint64(differing))
		differing &^= (1<<digitBits - 1) << shift
		var starts [1 << digitBits]int
		for i := range counts {
			starts[counts[i].Key>>shift%(1<<digitBits)]++
		}
		sum := 0
		for digit, n := range &starts {
			starts[digit], sum = sum, sum+n
		}
		for i := range counts {
			next := &starts[counts[i].Key>>shift%(1<<digitBits)]
			spare[*next] = counts[i]
			*next++
		}
		counts, spare = spare, counts
	}
	return counts
}
