package object

import (
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// MaxRecords is the most objects that a table holds.
const MaxRecords = 1 << 29

// Stage is the most lookups whose cache misses should be overlapped. Their
// lines, and the cells' after them, fit in the first-level cache.
const Stage = 128

// For each record added, touchRate entries of the next index are touched, and when
// all have been, growthRate records move to it. The old index, 70% full at the
// start, is then done with at about 80%. Moving records at once would scatter over
// all the new memory, and have the system clear all of it within one batch.
const (
	touchRate  = 64
	growthRate = 12
)

// A Table holds one shard's objects. Searches are for anyone, and all other methods
// for the writer.
type Table struct {
	seed    uint64 // keeps anyone from choosing IDs that collide
	index   atomic.Pointer[Index]
	records offheap.Column[Record]

	_     [64]byte // keeps what follows, the writer's own, off the lines above
	count uint32   // records ever used
	live  uint32   // those of them that belong to an object
	free  []uint32
	// Objects with names: now, and the most at once.
	named, mostNamed int
	// While the index grows, next has the records below copied. Readers go on
	// with the old index, which stays whole, so they never need both.
	next    *Index
	touched int
	copied  uint32
	added   int // records since the last Grow
}

// NewTable returns an empty table on a memory node.
func NewTable(node int) *Table {
	t := &Table{seed: rand.Uint64()}
	t.records.Node = node
	t.index.Store(newIndex(1, node))
	return t
}

// Free gives the memory back.
func (t *Table) Free() {
	t.records.Free()
	t.index.Load().Free()
	if t.next != nil {
		t.next.Free()
	}
}

// Bytes returns the memory in use.
func (t *Table) Bytes() int64 {
	return 64*int64(t.count) + 4*int64(cap(t.free)) + t.index.Load().bytes() + t.next.bytes()
}

// Len returns the number of records, vacant ones included.
func (t *Table) Len() uint32 { return t.count }

// Live returns the number of objects, absent ones included.
func (t *Table) Live() uint32 { return t.live }

// MostNamed returns the most objects with names that the table has had at once.
func (t *Table) MostNamed() int { return t.mostNamed }

// Room returns how many more objects fit.
func (t *Table) Room() int { return MaxRecords - int(t.count) + len(t.free) }

// At returns record n.
func (t *Table) At(n uint32) *Record { return t.records.At(n) }

// Hash returns what Home and Guess know an ID by.
func (t *Table) Hash(id geo.ID) uint64 {
	hi, lo := bits.Mul64(uint64(id)^t.seed, 0x9fb21c651e98df25)
	hi, lo = bits.Mul64(hi^lo, 0xa0761d6478bd642f)
	return hi ^ lo
}

// A Ref is a record and its number. The zero Ref is none.
type Ref struct {
	*Record
	Number uint32
}

// Is reports whether a guess was right.
func (r Ref) Is(id geo.ID) bool { return r.Record != nil && r.id == id && !r.IsVacant() }

// Find returns the object's record, if it has one.
func (t *Table) Find(id geo.ID) Ref {
	x, hash := t.index.Load(), t.Hash(id)
	for n, step, found := x.probe(hash, 0); found; n, step, found = x.probe(hash, step+1) {
		if r := t.At(n); r.id == id {
			return Ref{r, n}
		}
	}
	return Ref{}
}

// Home returns where a search starts.
func (t *Table) Home(hash uint64) uintptr { return t.index.Load().home(hash) }

// MemoHome returns an address that is nearly always on the line of a search's memo.
func (t *Table) MemoHome(hash uint64) uintptr {
	x := t.index.Load()
	return offheap.Address(&x.memos.Items[x.place(hash, 0)])
}

// Guess returns the record that a search would try first, without reading it. It is
// nearly always the right one.
func (t *Table) Guess(hash uint64) Ref {
	if n, _, found := t.index.Load().probe(hash, 0); found {
		return Ref{t.At(n), n}
	}
	return Ref{}
}

// GuessWithMemo is Guess for the writer. The memo is nil if the Ref is none, and
// lasts until the next Grow.
func (t *Table) GuessWithMemo(hash uint64) (Ref, *Memo) {
	x := t.index.Load()
	if n, step, found := x.probe(hash, 0); found {
		x.hasMemos = true
		return Ref{t.At(n), n}, &x.memos.Items[x.place(hash, step)]
	}
	return Ref{}, nil
}

// A Lookup is the room for a stage of searches.
type Lookup struct {
	IDs    [Stage]geo.ID
	Refs   [Stage]Ref
	hashes [Stage]uint64
	lines  [Stage]uintptr
}

// Guess sets the first n Refs to the guess of the table of each ID's shard, and
// leaves those records on their way into the cache.
func (l *Lookup) Guess(tables []*Table, n int) {
	t := tables[0]
	for i, id := range l.IDs[:n] {
		if len(tables) > 1 {
			t = tables[sharding.Of(id, len(tables))]
		}
		l.hashes[i] = t.Hash(id)
		l.lines[i] = t.Home(l.hashes[i])
	}
	simd.Prefetch(l.lines[:n])
	for i, hash := range l.hashes[:n] {
		if len(tables) > 1 {
			t = tables[sharding.Of(l.IDs[i], len(tables))]
		}
		l.Refs[i] = t.Guess(hash)
		l.lines[i] = offheap.Address(l.Refs[i].Record)
	}
	simd.Prefetch(l.lines[:n])
}

// Add gives an object that has no record one, in which it is absent. Call Grow
// at least once for every Stage of them.
func (t *Table) Add(id geo.ID) Ref {
	n := t.count
	if last := len(t.free) - 1; last >= 0 {
		n, t.free = t.free[last], t.free[:last]
	} else {
		t.records.Reach(n)
		t.count++
	}
	r, unheard := t.At(n), fixed.Unheard(id)
	*r = Record{id: id, pos: fixed.Nowhere, time: unheard.Row.Time, prevPos: fixed.Nowhere, prevTime: unheard.PrevTime}
	hash := t.Hash(id)
	t.index.Load().insert(hash, n)
	if n < t.copied {
		t.next.insert(hash, n)
	}
	t.added++
	t.live++
	if id >= geo.FirstNamedID {
		t.named++
		t.mostNamed = max(t.mostNamed, t.named)
	}
	return Ref{r, n}
}

// Drop takes an absent object's record out of the index. Readers may still hold
// it, so it stays out of use until Reuse.
func (t *Table) Drop(r Ref) {
	hash := t.Hash(r.id)
	t.index.Load().erase(hash, r.Number)
	if r.Number < t.copied {
		t.next.erase(hash, r.Number)
	}
	offheap.Store(&r.time, vacant)
	if t.live--; r.id >= geo.FirstNamedID {
		t.named--
	}
}

// Reuse lets Add hand out a dropped record again.
func (t *Table) Reuse(n uint32) { t.free = append(t.free, n) }

// Grow does the share of the index's growth that the records added since the
// last call owe. When that completes a new index, it returns the old one.
func (t *Table) Grow() (old *Index) {
	added := t.added
	t.added = 0
	if added == 0 || t.next == nil && !t.index.Load().crowded(t.count) {
		return nil
	}
	if t.next == nil {
		t.next = newIndex(t.count+2*Stage, t.records.Node)
	}
	if t.touched = t.next.touch(t.touched, added*touchRate); t.touched <= int(t.next.mask) {
		return nil
	}
	for owed := added * growthRate; owed > 0 && t.copied < t.count; owed -= Stage {
		t.copyStage(min(t.copied+uint32(min(owed, Stage)), t.count))
	}
	if t.copied < t.count {
		return nil
	}
	old = t.index.Swap(t.next)
	t.next, t.touched, t.copied = nil, 0, 0
	return old
}

func (t *Table) copyStage(end uint32) {
	var lines [Stage]uintptr
	for n := t.copied; n < end; n++ {
		lines[n-t.copied] = t.next.home(t.Hash(t.At(n).id))
	}
	simd.Prefetch(lines[:end-t.copied])
	for ; t.copied < end; t.copied++ {
		if r := t.At(t.copied); !r.IsVacant() {
			t.next.insert(t.Hash(r.id), t.copied)
		}
	}
}
