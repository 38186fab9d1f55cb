package values

// A scan lists the candidates for a predicate from the columns of keys, as a bitmap index
// would: each term narrows a bitmap of a table's slots. A word of that bitmap is a unit,
// which is the low or the high keys of 64 pairs, and takes one call of the vector kernel.

import (
	"math"
	"math/bits"
	"slices"
	"sync"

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

	found     []*uint64 // the IDs in the records of the candidates
	isWarming bool
	signed    *column // the first that groups has looked up
	lines     []uintptr
	runs      []simd.Run
}

var scanners = sync.Pool{New: func() any { return new(scanner) }}

func (q *Query) newScanner() *scanner {
	s, _ := scanners.Get().(*scanner)
	s.predicate = q.Predicate
	return s
}

func (s *scanner) release() {
	s.predicate, s.shard, s.table, s.signed = nil, nil, nil, nil
	if clear(s.found[:cap(s.found)]); cap(s.found) > 1<<10 {
		s.found = nil
	}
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
	var group [64]*text
	for len(places) > 0 {
		texts := group[:0]
		s.lines = s.lines[:0]
		for ; len(places) > 0 && len(texts) < len(group); places = places[1:] {
			if t.bigrams&^places[0].bigrams.Load() != 0 {
				continue
			}
			if e := places[0].Load(); e != nil {
				texts, s.lines = append(texts, e), append(s.lines, offheap.Address(e))
			}
		}
		simd.Prefetch(s.lines)
		for i, e := range texts {
			s.lines[i] = e.address
		}
		simd.Prefetch(s.lines)
		for _, e := range texts {
			if t.kind == matchesText && t.matches(e.text) || t.negated && one.holds(&subject{words: []word{e.word}, texts: []string{e.text}}) {
				s.ranges = append(s.ranges, keyRange{e.word.key(), e.word.key()})
			}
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
	for u, isRare := 0, true; u < len(slots); u += 2 {
		if slots[u]|slots[u+1] == 0 {
			continue
		}
		pairs := keys[u/2*unitSlots:]
		pairs = pairs[:min(len(pairs), unitSlots)]
		var low, high uint64
		for _, r := range ranges {
			l, h := inRange(pairs, r, slots[u], slots[u+1], isRare)
			low, high = low|l, high|h
		}
		slots[u], slots[u+1], isRare = low, high, low|high == 0
	}
}

// inRange returns those of some low and high keys that are in a range. If that is rare, one call
// of the kernel shows as a rule that none is: its arithmetic wraps, so the rest of the keys is a range too.
func inRange(pairs []fixed.Pos, r keyRange, low, high uint64, isRare bool) (_, _ uint64) {
	if isRare && low != 0 && high != 0 {
		either := ^simd.Mask(pairs, fixed.Rect{Min: fixed.At(r.most+1, r.most+1), Max: fixed.At(r.least-1, r.least-1)})
		low, high = low&either, high&either
	}
	if low != 0 {
		low &= simd.Mask(pairs, fixed.Rect{Min: fixed.At(r.least, 0), Max: fixed.At(r.most, math.MaxUint32)})
	}
	if high != 0 {
		high &= simd.Mask(pairs, fixed.Rect{Min: fixed.At(0, r.least), Max: fixed.At(math.MaxUint32, r.most)})
	}
	return low, high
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
