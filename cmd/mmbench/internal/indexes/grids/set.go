package grids

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
)

// A set is the container that keeps a PGrid query from returning an object
// twice. The paper uses a general hash map; this one is open-addressed, is
// emptied in constant time and allocates only to grow.
type set struct {
	members []member // a power of two of them
	size    int
	round   uint64
}

type member struct {
	id    geo.ID
	round uint64 // it is a member only in this one
}

// reset empties the set. It uses no more of its memory than so many members
// need, so that a small answer stays in the nearest cache.
func (s *set) reset(expected int) {
	s.size, s.round = 0, s.round+1
	s.members = s.members[:min(cap(s.members), 4<<bits.Len(uint(expected)))]
}

// add reports whether the ID is new.
func (s *set) add(id geo.ID) bool {
	if 4*s.size >= len(s.members) {
		s.grow()
	}
	i, _ := bits.Mul64(uint64(id)*0x9e3779b97f4a7c15, uint64(len(s.members)))
	for ; s.members[i].round == s.round; i = (i + 1) & uint64(len(s.members)-1) {
		if s.members[i].id == id {
			return false
		}
	}
	s.members[i] = member{id, s.round}
	s.size++
	return true
}

func (s *set) grow() {
	old := s.members
	s.members, s.size = make([]member, max(2*len(old), 64), max(2*len(old), 64, cap(old))), 0
	for _, m := range old {
		if m.round == s.round {
			s.add(m.id)
		}
	}
}
