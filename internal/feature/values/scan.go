package values

// A scan lists the candidates for a predicate from the columns of keys, as a bitmap index
// would: each term narrows a bitmap of a table's slots. A word of that bitmap is a unit,
// which is the low or the high keys of 64 pairs, and takes one call of the vector kernel.

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	unitSlots = 64
	// fewRanges is the most ranges of keys that are tested one after another.
	fewRanges = 4
)

func (t *table) units() int { return 2 * ((t.slots()/2 + unitSlots - 1) / unitSlots) }

// unit returns a unit's first pair, its first slot, and how many slots it has.
func (t *table) unit(u int) (pair, slot, n int) {
	half := t.slots() / 2
	pair = u / 2 * unitSlots
	return pair, pair + u%2*half, min(half-pair, unitSlots)
}

func (c *column) unitOf(slot int) int {
	high := count(slot >= len(c.keys))
	return (slot-high*len(c.keys))/unitSlots*2 + high
}

// A scanner is the scratch space of a scan.
type scanner struct {
	predicate *Predicate
	shard     *shard
	table     *table
	bitmaps   []uint64 // a stack
	ranges    []keyRange
	filter    [1 << 10]uint64 // a Bloom filter of many single keys
}

var scanners = sync.Pool{New: func() any { return new(scanner) }}

func (q *Query) newScanner() *scanner {
	s, _ := scanners.Get().(*scanner)
	s.predicate = q.Predicate
	return s
}

func (s *scanner) release() {
	s.predicate, s.shard, s.table = nil, nil, nil
	scanners.Put(s)
}

func (s *scanner) push(n int) []uint64 {
	if len(s.bitmaps)+n > cap(s.bitmaps) {
		s.bitmaps = make([]uint64, 0, 2*(cap(s.bitmaps)+n)) // Those in use stay where they are.
	}
	s.bitmaps = s.bitmaps[:len(s.bitmaps)+n]
	return s.bitmaps[len(s.bitmaps)-n:]
}

// scan returns a bitmap of the slots that may match, in the first units of the table whose
// groups are chosen.
func (s *scanner) scan(units int, groups uint64) []uint64 {
	s.bitmaps = s.bitmaps[:0]
	slots := s.push(units)
	clear(slots)
	for base := 0; base < units; base += signatureGroups {
		for todo := groups; todo != 0 && base+bits.TrailingZeros64(todo) < units; todo &= todo - 1 {
			u := base + bits.TrailingZeros64(todo)
			_, _, n := s.table.unit(u)
			slots[u] = 1<<n - 1
		}
	}
	s.narrow(&s.predicate.root, slots)
	return slots
}

// narrow clears the slots that cannot make a term true.
func (s *scanner) narrow(t *term, slots []uint64) {
	switch {
	case t.kind == allOf:
		for i := range t.terms {
			s.narrow(&t.terms[i], slots)
		}
	case t.kind == anyOf:
		s.narrowToAny(t.terms, slots)
	case t.kind >= speedIn:
	default:
		if col := s.table.column(s.predicate.names[t.name]); col >= 0 {
			s.narrowToKeys(s.table.columns[col].keys, s.keysOf(t), slots)
		} else if t.kind != isNull {
			clear(slots)
		}
	}
}

func (s *scanner) narrowToAny(terms []term, slots []uint64) {
	rest, some := s.push(len(slots)), s.push(len(slots))
	copy(rest, slots)
	for i := range terms {
		copy(some, rest)
		s.narrow(&terms[i], some)
		for u := range rest {
			rest[u] &^= some[u]
		}
	}
	for u := range slots {
		slots[u] &^= rest[u]
	}
}

// keysOf returns the keys that can make a test true. One that is not a list of texts is
// tried on each text of the shard's dictionary.
func (s *scanner) keysOf(t *term) []keyRange {
	if t.kind != matchesText && !t.negated {
		return t.keys
	}
	one, places := *t, s.shard.texts.all()
	one.name, s.ranges = 0, s.ranges[:0]
	for i := range places {
		if e := places[i].Load(); e != nil && one.holds(&subject{words: []word{e.word}, texts: []string{e.text}}) {
			s.ranges = append(s.ranges, keyRange{e.word.key(), e.word.key()})
		}
	}
	return s.ranges
}

func (s *scanner) narrowToKeys(keys []fixed.Pos, ranges []keyRange, slots []uint64) {
	if len(ranges) > fewRanges {
		if !slices.ContainsFunc(ranges, func(r keyRange) bool { return r.least != r.most }) {
			s.narrowToFilter(keys, ranges, slots)
			return
		}
		ranges = []keyRange{{ranges[0].least, ranges[len(ranges)-1].most}}
	}
	for u, among := range slots {
		if among == 0 {
			continue
		}
		pair, _, n := s.table.unit(u)
		var found uint64
		for _, r := range ranges {
			rect := fixed.Rect{Min: fixed.At(r.least, 0), Max: fixed.At(r.most, math.MaxUint32)}
			if u%2 == 1 {
				rect = fixed.Rect{Min: fixed.At(0, r.least), Max: fixed.At(math.MaxUint32, r.most)}
			}
			found |= simd.Mask(keys[pair:pair+n], rect)
		}
		slots[u] = among & found
	}
}

func (s *scanner) narrowToFilter(keys []fixed.Pos, singles []keyRange, slots []uint64) {
	bit := func(k key) uint32 { return k * 0x9e3779b1 >> 16 }
	for _, r := range singles {
		s.filter[bit(r.least)/64] |= 1 << (bit(r.least) % 64)
	}
	for u, among := range slots {
		if among == 0 {
			continue
		}
		pair, _, n := s.table.unit(u)
		var found uint64
		for i := pair + n - 1; i >= pair; i-- {
			b := bit(key(offheap.Load(&keys[i]) >> (u & 1 * 32)))
			found = found<<1 | s.filter[b/64]>>(b%64)&1
		}
		slots[u] = among & found
	}
	for _, r := range singles {
		s.filter[bit(r.least)/64] = 0
	}
}

// Share implements [query.Condition]. It samples the shards' first slots, whose objects a
// hash has drawn, until it has met enough that match.
func (q *Query) Share() float64 {
	const firstUnits, enoughMatches, enoughObjects = 4, 12, 3000
	if q.share > 0 {
		return q.share
	}
	s, shards := q.newScanner(), q.Store.all()
	defer s.release()
	var matches, objects float64
	for i := 0; i < len(shards) && matches < enoughMatches && objects < enoughObjects; i++ {
		s.shard, s.table = &shards[i], shards[i].table.Load()
		all := float64(q.Store.Host.Objects(i))
		found, part := 0.0, 1.0
		if s.table != nil {
			if found, part = s.sample(firstUnits); found < enoughMatches && part < 1 {
				found, part = s.sample(enoughObjects * 3 / 2 / unitSlots)
			}
		}
		if q.Predicate.holdsOfNothing {
			found += part * max(all-s.table.reportedObjects(), 0)
		}
		matches, objects = matches+found, objects+part*all
	}
	q.share = min((matches+0.25)/(objects+0.25), 1)
	return q.share
}

func (t *table) reportedObjects() float64 {
	if t == nil {
		return 0
	}
	return float64(offheap.Load(&t.reported))
}

// sample returns how many may match in the first units, and what part of the table those are.
func (s *scanner) sample(units int) (matches, part float64) {
	units, slots := min(units, s.table.units()), 0
	for u, found := range s.scan(units, math.MaxUint64) {
		_, first, n := s.table.unit(u)
		matches, slots = matches+float64(bits.OnesCount64(s.taken(first, found))), slots+n
	}
	return matches, float64(slots) / float64(s.table.slots())
}

// taken returns those of a unit's slots that have a record. The others have the keys of null.
func (s *scanner) taken(first int, slots uint64) uint64 {
	for todo := slots; todo != 0 && s.predicate.holdsOfNothing; todo &= todo - 1 {
		if i := bits.TrailingZeros64(todo); !s.table.isTaken(first + i) {
			slots &^= 1 << i
		}
	}
	return slots
}

// List appends distinct objects, among them all of the grid's that match throughout the
// call. It gives up if it finds more than limit, or if objects without a record may match.
func (q *Query) List(dst []geo.ID, limit int) (_ []geo.ID, ok bool) {
	s, shards, known := q.newScanner(), q.Store.all(), len(dst)
	defer s.release()
	if shards == nil {
		return dst, !q.Predicate.holdsOfNothing
	}
	for i := range shards {
		if s.shard = &shards[i]; len(dst)-known > limit {
			return dst[:known], false
		}
		if dst, ok = s.list(dst); !ok {
			return dst[:known], false
		}
	}
	return dst, true
}

// list appends the candidates of a shard, as of one instant. An object whose values go from
// one match to another could slip between the terms of a scan that a write came into.
// After a few of those it takes every object.
func (s *scanner) list(dst []geo.ID) (_ []geo.ID, ok bool) {
	const attempts = 3
	sh, known := s.shard, len(dst)
	for range attempts {
		seq := sh.stableSeq()
		dst, s.table = dst[:known], sh.table.Load()
		if s.predicate.holdsOfNothing && s.table.reportedObjects() != float64(sh.store.Host.Objects(sh.index)) {
			return dst, false
		} else if s.table == nil {
			return dst, true
		}
		if groups := s.groups(&s.predicate.root, seq); groups != 0 {
			dst = s.appendIDs(dst, s.scan(s.table.units(), groups))
		}
		if seq%2 == 0 && sh.seq.Load() == seq {
			return dst, true
		}
	}
	return sh.store.AppendIDs(dst[:known], sh.index), !s.predicate.holdsOfNothing
}

// stableSeq returns the seq, after a short wait if that is odd.
func (sh *shard) stableSeq() uint64 {
	seq := sh.seq.Load()
	for i := 0; i < 16*spins && seq%2 == 1; i++ {
		seq = sh.seq.Load()
	}
	return seq
}

func (s *scanner) appendIDs(dst []geo.ID, slots []uint64) []geo.ID {
	for u, found := range slots {
		if found == 0 {
			continue
		}
		_, first, _ := s.table.unit(u)
		for found = s.taken(first, found); found != 0; found &= found - 1 {
			dst = append(dst, s.table.record(first+bits.TrailingZeros64(found)).id())
		}
	}
	return dst
}
