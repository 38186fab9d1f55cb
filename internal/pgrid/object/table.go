package object

import (
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	groupSlots   = 8 // whose tags are one word
	bucketGroups = 8
	bucketSlots  = bucketGroups * groupSlots

	// A tag is one of these, or a byte of the hash of the slot's ID.
	empty, tombstone = 0, 1

	lowBits, highBits = 0x0101010101010101, 0x8080808080808080
)

// A bucket is the tags of a block's slots: one cache line.
type bucket [bucketGroups]uint64

// A Table is the slots of a map between two rehashes.
type Table struct {
	// These are on the Go heap, so anyone may read them at any time. They are apart
	// because the blocks' addresses are few enough to stay in the second-level cache.
	buckets []bucket
	blocks  []uintptr
	// The optional columns, by slot, are the writer's.
	arrivals  []geo.Time
	forecasts []cell.Slot

	far      atomic.Pointer[[]fix] // the overflow of previous fixes
	spareFar []uint32
	pool     *Pool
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

// A probe is a place in the search for a hash. It goes round the groups of one bucket,
// from the hash's own, before it tries the next, and ends at a group with an empty slot.
type probe struct {
	bucket, group, first uint32
}

func (t *Table) start(h Hash) probe {
	group := uint32(h>>8) % bucketGroups
	return probe{uint32(uint64(h>>32) * uint64(len(t.buckets)) >> 32), group, group}
}

func (t *Table) next(p probe) probe {
	if p.group = (p.group + 1) % bucketGroups; p.group == p.first {
		if p.bucket++; int(p.bucket) == len(t.buckets) {
			p.bucket = 0
		}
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
	i := p.group*groupSlots + uint32(bits.TrailingZeros64(found))/8
	return Ref{recordAt(t.blocks[p.bucket], i), t, p.bucket*bucketSlots + i}
}

// Home returns where the search for a hash starts.
func (t *Table) Home(h Hash) uintptr { return offheap.Address(&t.buckets[t.start(h).bucket]) }

// Expect starts loading the tags that a search for the hash reads first and, without
// waiting for those, all records of their group. That is several lines, but nine lookups
// in ten then wait for memory only once. It also loads one other line, to be written.
func (t *Table) Expect(h Hash, other uintptr) {
	p := t.start(h)
	simd.PrefetchLookup(t.blocks[p.bucket]+uintptr(p.group)*groupSlots*recordSize, offheap.Address(&t.buckets[p.bucket]), other)
}

// Guess returns the slot that a search would try first, without reading its record. It
// is nearly always the right one. It needs neither the lock nor an epoch.
func (t *Table) Guess(h Hash) Ref {
	for p, tags := t.start(h), h.tag()*lowBits; ; p = t.next(p) {
		word := offheap.Load(&t.buckets[p.bucket][p.group%bucketGroups])
		if found := zeros(word ^ tags); found != 0 {
			return t.lowest(p, found)
		}
		if zeros(word) != 0 {
			return Ref{}
		}
	}
}

func (t *Table) find(id geo.ID) Ref {
	h := HashOf(id)
	for p, tags := t.start(h), h.tag()*lowBits; ; p = t.next(p) {
		word := offheap.Load(&t.buckets[p.bucket][p.group%bucketGroups])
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
	p := t.start(h)
	return zeros(t.buckets[p.bucket][p.group]) != 0
}

// vacancy returns the first slot on a hash's way that holds no object.
func (t *Table) vacancy(h Hash) Ref {
	for p := t.start(h); ; p = t.next(p) {
		if found := zeros(t.buckets[p.bucket][p.group%bucketGroups] &^ (tombstone * lowBits)); found != 0 {
			return t.lowest(p, found)
		}
	}
}

// group returns the word with a slot's tag, and the tag's place in it.
func (t *Table) group(slot uint32) (word *uint64, shift uint32) {
	return &t.buckets[slot/bucketSlots][slot%bucketSlots/groupSlots], slot % groupSlots * 8
}

// setTag gives a slot a tag, and returns the one that it had.
func (t *Table) setTag(slot uint32, tag uint64) (old uint8) {
	word, shift := t.group(slot)
	old = uint8(*word >> shift)
	offheap.Release(word, *word&^(0xff<<shift)|tag<<shift)
	return old
}

// Slots returns the number of slots.
func (t *Table) Slots() int { return len(t.buckets) * bucketSlots }

// At returns a slot to the writer, or none if it holds no object.
func (t *Table) At(slot int) Ref {
	if word, shift := t.group(uint32(slot)); uint8(*word>>shift) <= tombstone {
		return Ref{}
	}
	return Ref{recordAt(t.blocks[slot/bucketSlots], uint32(slot%bucketSlots)), t, uint32(slot)}
}

// charge adds what the table takes beside its blocks to its pool's account, or with a
// sign of -1 takes it off.
func (t *Table) charge(sign int64) {
	n := (64+8)*len(t.buckets) + 8*len(t.arrivals)
	if far := t.far.Load(); far != nil {
		n += farBytes * len(*far)
	}
	t.pool.heap.Add(sign * int64(n))
	t.pool.forecasts.Add(sign * 8 * int64(len(t.forecasts)))
}

// Free gives the memory back.
func (t *Table) Free() {
	if t.pool != nil {
		t.pool.give(t.blocks)
		t.charge(-1)
	}
}
