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
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	signatureGroups = 64
	// leastSigned is the fewest units for which a signature is quicker than their keys.
	leastSigned = 8
	// mostSigned is the longest list that is looked up in one.
	mostSigned = 16
)

type signature struct {
	words   []uint64
	isValid atomic.Bool
	updates int // the writer's
}

// probes returns the words of a key.
func (s *signature) probes(k key) (a, b *uint64) {
	hash, n := uint64(k)*0x9e3779b97f4a7c15, uint64(len(s.words))
	hash = (hash ^ hash>>29) * 0xbf58476d1ce4e5b9
	return &s.words[hash>>32*n>>32], &s.words[uint64(uint32(hash))*n>>32]
}

func (s *signature) add(c *column, slot int, k key) {
	group := uint64(1) << (c.unitOf(slot) % signatureGroups)
	a, b := s.probes(k)
	offheap.Release(a, *a|group)
	offheap.Release(b, *b|group)
}

// update adds a key, and reports whether the signature is still worth keeping.
func (s *signature) update(c *column, slot int, k key) bool {
	s.add(c, slot, k)
	s.updates++
	return s.updates < len(c.keys)
}

// signatureOf returns a column's signature, or nil if a writer kept it from being built.
func (s *scanner) signatureOf(c *column, seq uint64) *signature {
	if sig := c.signature.Load(); sig != nil || seq%2 == 1 {
		if sig != nil && sig.isValid.Load() {
			return sig
		}
		return nil
	}
	sig := &signature{words: make([]uint64, len(c.keys)/2)}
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
	case t.kind >= speedIn || !t.isList || len(t.keys) > mostSigned || s.table.units() < leastSigned:
		return math.MaxUint64
	}
	col := s.table.column(s.predicate.names[t.name])
	if col < 0 {
		return 0
	}
	sig := s.signatureOf(&s.table.columns[col], seq)
	if sig == nil {
		return math.MaxUint64
	}
	for _, r := range t.keys {
		a, b := sig.probes(r.least)
		groups |= offheap.Load(a) & offheap.Load(b)
	}
	return groups
}
