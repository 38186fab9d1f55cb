package values

// A signature is a bit-sliced Bloom filter: each of 64 groups of a table's units has a
// filter of its keys, and one word holds the same bit of all 64. So a few loads tell in which
// groups a key may be, however many different keys there are.
//
// A scan for = or IN builds it, and writers then add their keys. They never clear a bit, and
// drop the signature when it has gathered too many.
//
//  1. The builder reads the keys at an even seq, publishes the signature, and loads the seq
//     again. Only if that is unchanged does it mark the signature valid.
//  2. A writer raises the seq before it loads the signature. So either the builder sees the
//     write and gives up, or the writer sees the signature.

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	signatureGroups = 64
	lineWords       = 8
	// leastSigned is the fewest units for which a signature is quicker than their keys.
	leastSigned = 8
	// mostSigned is the longest list that is looked up in one.
	mostSigned = 16
)

type signature struct {
	lines   [][lineWords]uint64
	isValid atomic.Bool
	updates int // the writer's
}

// probes returns the three words of a key, which share a cache line.
func (s *signature) probes(k key) (line *[lineWords]uint64, a, b, c uint64) {
	hash := uint64(k) * 0x9e3779b97f4a7c15
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	a = hash >> 8 % lineWords
	return &s.lines[hash>>32*uint64(len(s.lines))>>32], a, (a + 1 + hash>>12%2) % lineWords, (a + 3 + hash>>16%4) % lineWords
}

func (s *signature) add(c *column, slot int, k key) {
	group := uint64(1) << (c.unitOf(slot) % signatureGroups)
	line, i, j, l := s.probes(k)
	offheap.Release(&line[i], line[i]|group)
	offheap.Release(&line[j], line[j]|group)
	offheap.Release(&line[l], line[l]|group)
}

// update adds a key, and reports whether the signature is still worth keeping.
func (s *signature) update(c *column, slot int, k key) bool {
	s.add(c, slot, k)
	s.updates++
	return s.updates < 2*len(c.keys)
}

// signatureOf returns a column's signature, or nil if a writer kept it from being built.
func (s *scanner) signatureOf(c *column, seq uint64) *signature {
	if sig := c.signature.Load(); sig != nil || seq%2 == 1 {
		if sig != nil && sig.isValid.Load() {
			return sig
		}
		return nil
	}
	sig := &signature{lines: make([][lineWords]uint64, len(c.keys)/lineWords)}
	for i := range c.keys {
		pair := offheap.Load(&c.keys[i])
		sig.add(c, i, pair.X())
		sig.add(c, i+len(c.keys), pair.Y())
	}
	if !c.signature.CompareAndSwap(nil, sig) {
		return nil
	}
	if s.shard.seq.Load() != seq {
		c.signature.CompareAndSwap(sig, nil)
		return nil
	}
	sig.isValid.Store(true)
	return sig
}

// groups returns the groups of units in which a term can be true.
func (s *scanner) groups(t *term, seq uint64) (groups uint64) {
	switch {
	case t.kind == allOf:
		groups = math.MaxUint64
		for i := 0; i < len(t.terms) && groups != 0; i++ {
			groups &= s.groups(&t.terms[i], seq)
		}
		return groups
	case t.kind == anyOf:
		for i := range t.terms {
			groups |= s.groups(&t.terms[i], seq)
		}
		return groups
	case t.kind >= speedIn || t.kind == matchesText || t.negated:
		return math.MaxUint64
	}
	col := s.table.column(s.predicate.names[t.name])
	if col < 0 {
		return -uint64(count(t.kind == isNull))
	}
	c := &s.table.columns[col]
	for _, r := range t.keys {
		if !s.table.mayHave(c, r) {
			continue
		} else if !t.isList || len(t.keys) > mostSigned || s.table.units() < leastSigned {
			return math.MaxUint64
		}
		sig := s.signatureOf(c, seq)
		if sig == nil {
			return math.MaxUint64
		}
		line, i, j, l := sig.probes(r.least)
		if s.isWarming {
			s.lines, groups = append(s.lines, offheap.Address(line)), 1
		} else {
			groups |= offheap.Load(&line[i]) & offheap.Load(&line[j]) & offheap.Load(&line[l])
		}
	}
	if groups != 0 && s.signed == nil {
		s.signed = c
	}
	return groups
}

// warm is group prefetching for a scan of some shards: first of their signatures, and then of
// the few units that those choose. It returns the shards that may have a match, or been written.
func (s *scanner) warm(shards []shard) (todo uint64) {
	const fewGroups = 4
	root := &s.predicate.root
	s.isWarming, s.lines, s.runs = true, s.lines[:0], s.runs[:0]
	for i := range shards {
		if s.shard, s.table = &shards[i], shards[i].table.Load(); s.table != nil {
			s.groups(root, 1)
		}
	}
	s.isWarming = false
	simd.Prefetch(s.lines)
	for i := range shards {
		seq := shards[i].seq.Load()
		if s.shard, s.table, s.signed = &shards[i], shards[i].table.Load(), nil; s.table == nil {
			todo |= 1 << i
			continue
		}
		groups := s.groups(root, seq)
		if groups != 0 || seq%2 == 1 || shards[i].seq.Load() != seq || s.predicate.holdsOfNothing {
			todo |= 1 << i
		}
		for ; s.signed != nil && groups != 0 && bits.OnesCount64(groups) <= fewGroups; groups &= groups - 1 {
			for u := bits.TrailingZeros64(groups); u < s.table.units(); u += signatureGroups {
				pair, _, n := s.table.unit(u)
				s.runs = append(s.runs, simd.Run{Start: offheap.Address(&s.signed.keys[pair]), Size: 8 * n})
			}
		}
	}
	simd.PrefetchRuns(s.runs)
	return todo
}
