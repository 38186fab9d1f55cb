package tags

import (
	"hash/maphash"
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A table is an open-addressing hash table from IDs to sets, for one writer and any
// number of lock-free readers. It is in many parts, so that resizing one is a short pause.
//
// A reader that still has a replaced part reads what was current when it was
// replaced, which is during that reader's call.
type table struct {
	parts [tableParts]atomic.Pointer[part]
}

const tableParts = 1024

// A part is probed linearly. An entry keeps its ID for as long as the part lives.
type part struct {
	entries []entry
	used    int
}

type entry struct {
	id  geo.ID // written before set first is
	set atomic.Pointer[set]
}

var (
	seed = maphash.MakeSeed()
	// tombstone is the set of an object that has lost its words; nil ends a probe.
	tombstone = new(set)
)

// locate returns the number of an object's part, and where its probe starts.
func locate(id geo.ID) (part int, hash uint64) {
	hash = maphash.Comparable(seed, id)
	return int(hash >> 32 * tableParts >> 32), hash
}

func (t *table) partOf(id geo.ID) (*atomic.Pointer[part], uint64) {
	part, hash := locate(id)
	return &t.parts[part], hash
}

// find returns the object's entry and set, or the empty entry that it would take.
func (p *part) find(id geo.ID, hash uint64) (*entry, *set) {
	for ; ; hash++ {
		e := &p.entries[hash&uint64(len(p.entries)-1)]
		if s := e.set.Load(); s == nil || e.id == id {
			return e, s
		}
	}
}

func (t *table) get(id geo.ID) *set {
	place, hash := t.partOf(id)
	if p := place.Load(); p != nil {
		if _, s := p.find(id, hash); s != tombstone {
			return s
		}
	}
	return nil
}

func (t *table) put(id geo.ID, s *set) {
	place, hash := t.partOf(id)
	p := place.Load()
	if p == nil || 4*p.used >= 3*len(p.entries) {
		p = p.rebuilt()
		place.Store(p)
	}
	if s == nil {
		s = tombstone
	}
	p.put(id, hash, s)
}

func (p *part) put(id geo.ID, hash uint64, s *set) {
	e, old := p.find(id, hash)
	if old == nil {
		e.id = id
		p.used++
	}
	e.set.Store(s)
}

// rebuilt returns a copy, half full at most, without the objects that have no words.
func (p *part) rebuilt() *part {
	live := 0
	p.walk(func(geo.ID, *set) { live++ })
	next := &part{entries: make([]entry, 2<<bits.Len(uint(live+2)))}
	p.walk(func(id geo.ID, s *set) { next.put(id, maphash.Comparable(seed, id), s) })
	return next
}

func (p *part) walk(visit func(geo.ID, *set)) {
	for i := 0; p != nil && i < len(p.entries); i++ {
		if s := p.entries[i].set.Load(); s != nil && s != tombstone {
			visit(p.entries[i].id, s)
		}
	}
}
