package index

import (
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A Table maps IDs to values that hold no pointer. It is open-addressed and
// sized once, so that an entry never moves and most look-ups read one cache line.
// Any number of threads may look up and add at once; the values are theirs to guard.
type Table[V any] struct {
	entries []entry[V]
}

type entry[V any] struct {
	key   atomic.Uint64 // the ID plus one; 0 is free
	value V
}

// NewTable returns a table for at most that many objects.
func NewTable[V any](m *Memory, objects int) Table[V] {
	// At half full, linear probing reads 1.5 entries for a key that is there.
	return Table[V]{Make[entry[V]](m, 2*objects+1)}
}

// home returns the entry at which the search for a key starts.
func (t Table[V]) home(key uint64) uint64 {
	i, _ := bits.Mul64(key*0x9e3779b97f4a7c15, uint64(len(t.entries)))
	return i
}

// Address returns what to prefetch for [Table.At].
func (t Table[V]) Address(id geo.ID) uintptr { return Address(&t.entries[t.home(uint64(id)+1)]) }

// At returns the value for an ID, which it adds with the zero value if it is new.
func (t Table[V]) At(id geo.ID) (value *V, added bool) {
	key := uint64(id) + 1
	for i := t.home(key); ; {
		e := &t.entries[i]
		switch e.key.Load() {
		case key:
			return &e.value, false
		case 0:
			if e.key.CompareAndSwap(0, key) {
				return &e.value, true
			}
		default:
			if i++; i == uint64(len(t.entries)) {
				i = 0
			}
		}
	}
}
