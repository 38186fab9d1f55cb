package values

import (
	"iter"
	"math"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A table is a Swiss table of one shard's records. Its size and its columns are fixed: to
// change them the writer publishes a copy, and leaves the old one to the collector.
type table struct {
	tags    []uint64 // a byte for each slot
	records []uint64
	width   int // words of a record
	columns []column

	// Records, and those of them that are known to be of objects in the grid.
	live, reported int64
	used           int // the writer's: slots that are not empty
}

// A column is what a table keeps of an attribute beside the cells.
type column struct {
	name Name
	// keys has two keys in a word, for the vector kernel that tests positions. Those of the
	// table's first half are the low ones.
	keys      []fixed.Pos
	signature atomic.Pointer[signature]

	// bounds is a zone map: the least and the greatest key, but for null's, since the table was made.
	bounds fixed.Pos
	set    int64 // cells that are not null

	// The writer's.
	used       int      // cells with a run
	arrival    geo.Time // of the last write
	isChanging bool     // in the last batch
}

// The words of a record. A cell follows for each column.
const (
	idWord      = iota
	stampWord   // the shard's sequence number at its last write, above the flags
	headWord    // the number of its newest entry in the logs, or 0 if it has no history
	arrivalWord // of its last write
	headerWords

	writingFlag  = 1 << 0
	reportedFlag = 1 << 1
	flagBits     = 2
)

// An object is a record of a table: its header and its cells.
type object []uint64

// A cell holds an attribute's newest run, in three words.
type cell struct {
	period
	word word
	// streak counts the latest repeats that were set at the times of consecutive reports.
	streak uint8
	used   bool
}

const cellWords, streakBits = 3, 4

func (r object) id() geo.ID        { return geo.ID(offheap.Load(&r[idWord])) }
func (r object) stamp() uint64     { return offheap.Load(&r[stampWord]) }
func (r object) word(col int) word { return word(offheap.Load(&r[headerWords+cellWords*col])) }

func (r object) cell(col int) cell {
	w := r[headerWords+cellWords*col:][:cellWords]
	end, shape := offheap.Load(&w[1]), offheap.Load(&w[2])
	last := geo.Time(end>>streakBits) + geo.MinTime - 1
	return cell{period{last - geo.Time(shape>>32), last, uint32(shape)}, word(offheap.Load(&w[0])), uint8(end % (1 << streakBits)), end != 0}
}

func (r object) setCell(col int, c *cell) {
	w := r[headerWords+cellWords*col:][:cellWords]
	var end uint64
	if c.used {
		end = uint64(c.last-geo.MinTime+1)<<streakBits | uint64(c.streak)
	}
	offheap.Release(&w[0], uint64(c.word))
	offheap.Release(&w[1], end)
	offheap.Release(&w[2], uint64(c.last-c.first)<<32|uint64(c.step))
}

// carryOn extends a cell's run to a later report, if that run comes with every report. It is
// [period.extend] in place, for the case that nearly every constant is.
func (r object) carryOn(col int, t geo.Time) bool {
	w := r[headerWords+cellWords*col:][:cellWords]
	gap := uint64(t-geo.MinTime+1) - w[1]>>streakBits
	if uint32(w[2]) != everyReport || gap > longestPeriod-w[2]>>32 {
		return false
	}
	offheap.Release(&w[1], w[1]+gap<<streakBits)
	offheap.Release(&w[2], w[2]+gap<<32)
	return true
}

const (
	groupSlots = 8
	// A tag is one of these, or seven bits of a hash below a set bit.
	emptyTag, tombstoneTag = 0, 1
	lowBits, highBits      = 0x0101010101010101, 0x8080808080808080
)

// newTable returns a table that so many records fill to two thirds.
func newTable(records int, names []Name) *table {
	groups := records*3/2/groupSlots + 1
	t := &table{tags: make([]uint64, groups), width: headerWords + cellWords*len(names), columns: make([]column, len(names))}
	t.records = make([]uint64, t.slots()*t.width)
	for i, name := range names {
		t.columns[i].name, t.columns[i].keys = name, make([]fixed.Pos, t.slots()/2)
		t.columns[i].bounds = fixed.At(math.MaxUint32, 0)
	}
	return t
}

func (t *table) slots() int             { return len(t.tags) * groupSlots }
func (t *table) record(slot int) object { return t.records[slot*t.width:][:t.width] }
func (t *table) isFull() bool           { return t.used >= t.slots()*7/8 }

func (t *table) memory() int64 {
	const tableBytes, columnBytes, keyAndSignature = 128, 64, 8
	if t == nil {
		return 0
	}
	return int64(tableBytes + len(t.columns)*columnBytes + t.slots()*(1+8*t.width+keyAndSignature*len(t.columns)))
}

func (t *table) names() []Name {
	if t == nil {
		return nil
	}
	names := make([]Name, len(t.columns))
	for i := range names {
		names[i] = t.columns[i].name
	}
	return names
}

// column returns the number of an attribute's column, or -1.
func (t *table) column(name Name) int {
	for i := range t.columns {
		if t.columns[i].name == name {
			return i
		}
	}
	return -1
}

// home returns the group at which a key's probe starts. The high bits chose the shard.
func (t *table) home(hash uint64) int { return int(uint64(uint32(hash)) * uint64(len(t.tags)) >> 32) }

func tagOf(hash uint64) uint64 { return hash>>32&0x7f | 0x80 }

// matching returns the high bit of each byte of a group that is the tag.
func matching(group, tag uint64) uint64 {
	x := group ^ tag*lowBits
	return ^((x&^highBits + ^uint64(highBits)) | x) & highBits
}

// guess returns the slot that an object is most likely in, without reading a record.
func (t *table) guess(hash uint64) int {
	g := t.home(hash)
	return g*groupSlots + bits.TrailingZeros64(matching(offheap.Load(&t.tags[g]), tagOf(hash)))/8%groupSlots
}

// find returns an object's slot, or -1. The table may be nil.
func (t *table) find(id geo.ID, hash uint64) int {
	if t == nil {
		return -1
	}
	for g := t.home(hash); ; g++ {
		if g == len(t.tags) {
			g = 0
		}
		group := offheap.Load(&t.tags[g])
		for m := matching(group, tagOf(hash)); m != 0; m &= m - 1 {
			if slot := g*groupSlots + bits.TrailingZeros64(m)/8; geo.ID(offheap.Load(&t.records[slot*t.width])) == id {
				return slot
			}
		}
		if matching(group, emptyTag) != 0 {
			return -1
		}
	}
}

// add gives an object an empty slot. Tombstones stay until the table is copied, so a slot
// never changes its object.
func (t *table) add(id geo.ID, hash uint64) int {
	g := t.home(hash)
	for matching(t.tags[g], emptyTag) == 0 {
		g = (g + 1) % len(t.tags)
	}
	slot := g*groupSlots + bits.TrailingZeros64(matching(t.tags[g], emptyTag))/8
	offheap.Release(&t.record(slot)[idWord], uint64(id))
	t.setTag(slot, tagOf(hash))
	offheap.Release(&t.live, t.live+1)
	t.used++
	return slot
}

func (t *table) setTag(slot int, tag uint64) {
	group, shift := &t.tags[slot/groupSlots], slot%groupSlots*8
	offheap.Release(group, *group&^(0xff<<shift)|tag<<shift)
}

func (t *table) isTaken(slot int) bool {
	return offheap.Load(&t.tags[slot/groupSlots])>>(slot%groupSlots*8)&0x80 != 0
}

// all yields each record with its slot. The table may be nil.
func (t *table) all() iter.Seq2[int, object] {
	return func(yield func(int, object) bool) {
		for slot := 0; t != nil && slot < t.slots(); slot++ {
			if t.isTaken(slot) && !yield(slot, t.record(slot)) {
				return
			}
		}
	}
}

// pair returns the word that holds a slot's key, and the key's shift in it.
func (c *column) pair(slot int) (pair *fixed.Pos, shift int) {
	if slot >= len(c.keys) {
		return &c.keys[slot-len(c.keys)], 32
	}
	return &c.keys[slot], 0
}

func (c *column) setKey(slot int, k key) {
	pair, shift := c.pair(slot)
	offheap.Release(pair, *pair&^(0xffffffff<<shift)|fixed.Pos(k)<<shift)
	if k != 0 && (k < c.bounds.X() || k > c.bounds.Y()) {
		offheap.Release(&c.bounds, fixed.At(min(k, c.bounds.X()), max(k, c.bounds.Y())))
	}
}

// copied returns a table with these columns and t's records, and room for more.
func (t *table) copied(names []Name) *table {
	if t == nil {
		return newTable(1, names)
	}
	next := newTable(int(t.live)+1, names)
	next.reported = t.reported
	from := make([]int, len(names))
	for col, name := range names {
		if from[col] = t.column(name); from[col] >= 0 {
			old, c := &t.columns[from[col]], &next.columns[col]
			c.used, c.set, c.arrival = old.used, old.set, old.arrival
		}
	}
	for _, old := range t.all() {
		slot := next.add(old.id(), sharding.Key(old.id()))
		r := next.record(slot)
		copy(r, old[:headerWords])
		for col, source := range from {
			if source >= 0 {
				copy(r[headerWords+cellWords*col:], old[headerWords+cellWords*source:][:cellWords])
				next.columns[col].setKey(slot, r.word(col).key())
			}
		}
	}
	return next
}

// namesWith returns t's names and those of more that it lacks, or nil if it lacks none.
func (t *table) namesWith(more []Name) (names []Name) {
	for _, name := range more {
		if t == nil || t.column(name) < 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return nil
	}
	return slices.Concat(t.names(), names)
}

// mayHave reports whether a column may have a key in a range.
func (t *table) mayHave(c *column, r keyRange) bool {
	bounds := offheap.Load(&c.bounds)
	return r.least <= bounds.Y() && r.most >= bounds.X() || r.least == 0 && offheap.Load(&c.set) < offheap.Load(&t.live)
}
