package object

import (
	"iter"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	groupSlots = 8 // whose tags are one word
	blockSlots = 16 * groupSlots

	// A tag is one of these, or a byte of the hash of the slot's ID.
	empty, tombstone = 0, 1

	lowBits, highBits = 0x0101010101010101, 0x8080808080808080
)

// A Table is the slots of a map between two rehashes.
type Table struct {
	// These are on the Go heap, so anyone may read them at any time. They are apart
	// because the blocks' addresses are few enough to stay in the second-level cache.
	groups []uint64 // of tags
	blocks []uintptr
	// The optional columns, by slot, are the writer's.
	arrivals  []uintptr // in blocks
	forecasts []cell.Slot

	// A table of less than a block has memory of its own on the Go heap, in place of the pool's.
	ownRecords  []Record
	ownArrivals []geo.Time

	far      atomic.Pointer[[]fix] // the overflow of previous fixes
	spareFar []uint32
	pool     *Pool
}

// newTable returns an empty table of more than so many slots: a whole number of blocks, or
// a power of two of groups.
func newTable(pool *Pool, slots int) *Table {
	if slots < blockSlots/2 {
		slots = groupSlots << bits.Len(uint(slots/groupSlots))
		t := &Table{pool: pool, groups: make([]uint64, slots/groupSlots), ownRecords: make([]Record, slots)}
		if t.blocks = []uintptr{offheap.Address(&t.ownRecords[0])}; pool.Arrivals {
			t.ownArrivals = make([]geo.Time, slots)
			t.arrivals = []uintptr{offheap.Address(&t.ownArrivals[0])}
		}
		return t
	}
	n := slots/blockSlots + 1
	t := &Table{pool: pool, groups: make([]uint64, n*blockSlots/groupSlots), blocks: make([]uintptr, n)}
	if pool.Arrivals {
		t.arrivals = make([]uintptr, (t.Slots()+blockArrivals-1)/blockArrivals)
		pool.take(t.arrivals)
	}
	pool.take(t.blocks)
	return t
}

// A Hash is what a table knows an ID by.
type Hash uint64

// seed keeps anyone from choosing IDs that collide.
var seed = rand.Uint64()

// HashOf returns the hash of an ID.
func HashOf(id geo.ID) Hash {
	hi, lo := bits.Mul64(uint64(id)^seed, 0x9fb21c651e98df25)
	hi, lo = bits.Mul64(hi^lo, 0xa0761d6478bd642f)
	return Hash(hi ^ lo)
}

func (h Hash) tag() uint64 { return max(uint64(uint8(h)), tombstone+1) }

// zeros returns the top bit of each byte of a word that is 0, and perhaps of a 1
// above such a byte. So the lowest is always right.
func zeros(word uint64) uint64 { return (word - lowBits) &^ word & highBits }

// A probe is a place in the search for a hash: the number of a group in the table. It is
// linear probing by groups, and ends at a group with an empty slot.
type probe uint32

func (t *Table) start(h Hash) probe { return probe(uint64(h>>32) * uint64(len(t.groups)) >> 32) }

func (t *Table) next(p probe) probe {
	if p++; int(p) == len(t.groups) {
		return 0
	}
	return p
}

// A Ref is a slot of a table, and its record. The zero Ref is none.
type Ref struct {
	*Record
	table *Table
	slot  uint32
}

// lowest returns the slot of a probe's group that the lowest of some top bits stands for.
func (t *Table) lowest(p probe, found uint64) Ref {
	slot := uint32(p)*groupSlots + uint32(bits.TrailingZeros64(found|1<<63))/8
	return Ref{t.record(slot), t, slot}
}

func (t *Table) record(slot uint32) *Record {
	return recordAt(t.blocks[slot/blockSlots], slot%blockSlots)
}

// Home returns the lines that the search for a hash reads first.
func (t *Table) Home(h Hash) (tags, block uintptr) {
	p := t.start(h)
	return offheap.Address(&t.groups[p]), offheap.Address(&t.blocks[p/(blockSlots/groupSlots)])
}

// Expect starts loading the tags that a search for the hash reads first and, without
// waiting for those, all records of their group. That is several lines, but nine lookups
// in ten then wait for memory only once. It also loads one other line, to be written.
func (t *Table) Expect(h Hash, other uintptr) {
	p := t.start(h)
	simd.PrefetchLookup(offheap.Address(t.record(uint32(p)*groupSlots)), offheap.Address(&t.groups[p]), other)
}

// Guess returns the slot that a search would try first, without reading its record. It
// is nearly always the right one. It needs neither the lock nor an epoch.
func (t *Table) Guess(h Hash) Ref {
	for p, tags := t.start(h), h.tag()*lowBits; ; p = t.next(p) {
		word := offheap.Load(&t.groups[p])
		if found := zeros(word ^ tags); found != 0 {
			return t.lowest(p, found)
		}
		if zeros(word) != 0 {
			return Ref{}
		}
	}
}

// GuessAfter returns the next guess in the group of one that was wrong, or none.
func (t *Table) GuessAfter(wrong Ref, h Hash) Ref {
	if wrong.table != t {
		return Ref{}
	}
	p := probe(wrong.slot / groupSlots)
	found := zeros(t.groups[p]^h.tag()*lowBits) >> (wrong.slot % groupSlots * 8) >> 8 << 8 << (wrong.slot % groupSlots * 8)
	if found == 0 {
		return Ref{}
	}
	return t.lowest(p, found)
}

// Find returns the record of an ID with the hash, if it has one.
func (t *Table) Find(id geo.ID, h Hash) Ref {
	for p, tags := t.start(h), h.tag()*lowBits; ; p = t.next(p) {
		word := offheap.Load(&t.groups[p])
		for found := zeros(word ^ tags); found != 0; found &= found - 1 {
			if r := t.lowest(p, found); offheap.Load(&r.id) == id {
				return r
			}
		}
		if zeros(word) != 0 {
			return Ref{}
		}
	}
}

// hasRoomAtHome reports whether the first group on a hash's way has an empty slot.
func (t *Table) hasRoomAtHome(h Hash) bool {
	return zeros(t.groups[t.start(h)]) != 0
}

// vacancy returns the first slot on a hash's way that holds no object.
func (t *Table) vacancy(h Hash) Ref {
	for p := t.start(h); ; p = t.next(p) {
		if found := zeros(t.groups[p] &^ (tombstone * lowBits)); found != 0 {
			return t.lowest(p, found)
		}
	}
}

// group returns the word with a slot's tag, and the tag's place in it.
func (t *Table) group(slot uint32) (word *uint64, shift uint32) {
	return &t.groups[slot/groupSlots], slot % groupSlots * 8
}

// setTag gives a slot a tag, and returns the one that it had.
func (t *Table) setTag(slot uint32, tag uint64) (old uint8) {
	word, shift := t.group(slot)
	old = uint8(*word >> shift)
	offheap.Release(word, *word&^(0xff<<shift)|tag<<shift)
	return old
}

// Slots returns the number of slots.
func (t *Table) Slots() int { return len(t.groups) * groupSlots }

// At returns a slot to the writer, or none if it holds no object.
func (t *Table) At(slot int) Ref {
	if word, shift := t.group(uint32(slot)); uint8(*word>>shift) <= tombstone {
		return Ref{}
	}
	return Ref{t.record(uint32(slot)), t, uint32(slot)}
}

// Velocities yields each record's object and reported velocity, to a reader in an epoch. An object
// keeps its slot for as long as it has a record, even in a table that has been replaced meanwhile.
func (t *Table) Velocities() iter.Seq2[geo.ID, fixed.Vel] {
	return func(yield func(geo.ID, fixed.Vel) bool) {
		for p := range t.groups {
			for taken := ^zeros(offheap.Load(&t.groups[p])&^(tombstone*lowBits)) & highBits; taken != 0; taken &= taken - 1 {
				if r := t.lowest(probe(p), taken); !yield(offheap.Load(&r.id), unpackVel(offheap.Load(&r.place))) {
					return
				}
			}
		}
	}
}

// charge adds what the table takes beside its blocks to its pool's account, or with a
// sign of -1 takes it off.
func (t *Table) charge(sign int64) {
	n := 8 * (len(t.groups) + len(t.blocks) + len(t.arrivals))
	if far := t.far.Load(); far != nil {
		n += farBytes * len(*far)
	}
	t.pool.small.Add(sign * int64(recordSize*len(t.ownRecords)+arrivalSize*len(t.ownArrivals)))
	t.pool.heap.Add(sign * int64(n))
	t.pool.forecasts.Add(sign * 8 * int64(len(t.forecasts)))
}

// Free gives the memory back.
func (t *Table) Free() {
	if t.pool == nil {
		return
	}
	if t.charge(-1); t.ownRecords == nil {
		t.pool.give(t.blocks)
		t.pool.give(t.arrivals)
	}
}
