package object

import (
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	leastEntries = 1 << 11 // A stage of additions is a small share of them.
	// tombstone keeps a probe going where an entry was. Closing the gap instead
	// would move entries behind a reader's back.
	tombstone      = 1 << 31
	entriesPerLine = 16
)

// An Index maps hashes to record numbers by open addressing. An entry is 0, tombstone,
// or a record's number plus one under as many bits of its hash as fit, so a probe
// rarely visits a wrong record.
//
// A probe goes round its first cache line before it tries the next. Going straight
// on, one in ten would need a line that nobody has prefetched.
type Index struct {
	entries offheap.Array[atomic.Uint32]
	memos   offheap.Array[Memo] // one for each entry; untouched unless updates come singly
	mask    uint32

	_        [64]byte // keeps what follows, the writer's own, off the line that readers load
	used     uint32   // entries that are not 0
	hasMemos bool
}

// A Memo is the writer's note, for an object's entry, of a cache line that its
// next update will probably need. That line can then be fetched together with the
// record, rather than after it. A wrong memo costs only a useless prefetch.
type Memo int32

// Line returns the address that the memo of a record stands for.
func (m *Memo) Line(r *Record) uintptr { return offheap.Address(r) + uintptr(*m)<<6 }

// Set notes an address, by its distance from the record in cache lines.
func (m *Memo) Set(r *Record, address uintptr) {
	if memo := Memo((address - offheap.Address(r)) >> 6); memo != *m {
		*m = memo
	}
}

// newIndex returns an index that the records fill to half at most.
func newIndex(records uint32, node int) *Index {
	size := max(uint32(1)<<bits.Len32(2*records-1), leastEntries)
	return &Index{entries: offheap.Make[atomic.Uint32](int(size), node), memos: offheap.Make[Memo](int(size), node), mask: size - 1}
}

// Free gives the memory back.
func (x *Index) Free() {
	x.entries.Free()
	x.memos.Free()
}

func (x *Index) bytes() int64 {
	switch {
	case x == nil:
		return 0
	case x.hasMemos:
		return 8 * int64(len(x.entries.Items))
	}
	return 4 * int64(len(x.entries.Items))
}

// touch has the system provide the memory of up to n empty entries from one on, and
// returns the entry after them.
func (x *Index) touch(from, n int) int {
	const entriesPerPage = 1024
	end := min(from+n, len(x.entries.Items))
	for i := from; i < end; i += entriesPerPage {
		x.entries.Items[i].Store(0)
	}
	return end
}

// crowded reports whether it is time to start on the next index. Up to this load,
// few lines overflow.
func (x *Index) crowded(records uint32) bool { return max(x.used, records) > x.mask/10*7 }

// place returns the entry that a probe for the hash looks at after so many others.
func (x *Index) place(hash uint64, step uint32) uint32 {
	const inLine = entriesPerLine - 1
	return (uint32(hash)&^inLine + step&^inLine + (uint32(hash)+step)&inLine) & x.mask
}

func (x *Index) home(hash uint64) uintptr {
	return offheap.Address(&x.entries.Items[uint32(hash)&x.mask])
}

func (x *Index) word(hash uint64, n uint32) uint32 { return uint32(hash>>32)&^x.mask | (n + 1) }

// probe returns the first record from a step on that may have the hash, and its step.
func (x *Index) probe(hash uint64, step uint32) (n, at uint32, found bool) {
	for tag := uint32(hash>>32) &^ x.mask; ; step++ {
		e := x.entries.Items[x.place(hash, step)].Load()
		if n := (e ^ tag) - 1; n < x.mask {
			return n, step, true
		}
		if e == 0 {
			return 0, 0, false
		}
	}
}

func (x *Index) insert(hash uint64, n uint32) {
	for step := uint32(0); ; step++ {
		at := &x.entries.Items[x.place(hash, step)]
		if e := at.Load(); e&x.mask == 0 {
			if e == 0 {
				x.used++
			}
			at.Store(x.word(hash, n))
			return
		}
	}
}

func (x *Index) erase(hash uint64, n uint32) {
	for step := uint32(0); ; step++ {
		if at := &x.entries.Items[x.place(hash, step)]; at.Load() == x.word(hash, n) {
			at.Store(tombstone)
			return
		}
	}
}
