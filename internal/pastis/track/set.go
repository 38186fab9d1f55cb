package track

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// A Set is an open-addressing hash set that numbers IDs in the order in which they are
// added. It is several times quicker than a map, and reusable. Call Reset before its
// first use.
type Set struct {
	ids   []geo.ID
	slots []uint32 // an index into ids plus one, or 0; at most a quarter are used
	shift uint
}

// Reset empties the set and makes room for n IDs.
func (s *Set) Reset(n int) {
	s.ids = s.ids[:0]
	s.resize(n)
}

func (s *Set) resize(n int) {
	width := bits.Len(uint(4 * max(n, 4)))
	s.slots = slices.Grow(s.slots[:0], 1<<width)[:1<<width]
	s.shift = uint(64 - width)
	clear(s.slots)
	for i, id := range s.ids {
		*s.slot(id) = uint32(i + 1)
	}
}

// slot returns the slot that holds id, or the free one where it belongs. It
// does not use Key, as the IDs of one part have the start of that in common.
func (s *Set) slot(id geo.ID) *uint32 {
	h := uint64(id) * 0xd6e8feb86659fd93
	for i := (h ^ h>>32) * 0xd6e8feb86659fd93 >> (s.shift & 63); ; i++ {
		slot := &s.slots[i&uint64(len(s.slots)-1)]
		if *slot == 0 || s.ids[*slot-1] == id {
			return slot
		}
	}
}

// Add returns the number of id, and whether it is new.
func (s *Set) Add(id geo.ID) (index int, added bool) {
	slot := s.slot(id)
	if *slot != 0 {
		return int(*slot - 1), false
	}
	s.ids = append(s.ids, id)
	*slot = uint32(len(s.ids))
	if 4*len(s.ids) > len(s.slots) {
		s.resize(len(s.ids))
	}
	return len(s.ids) - 1, true
}

// AddAll adds each of ids.
func (s *Set) AddAll(ids []geo.ID) {
	if 4*len(ids) > len(s.slots) {
		s.resize(len(s.ids) + len(ids))
	}
	for _, id := range ids {
		s.Add(id)
	}
}

// Number adds each of ids, and appends its number to dst.
func (s *Set) Number(dst []uint32, ids []geo.ID) []uint32 {
	for _, id := range ids {
		number := int(*s.slot(id)) - 1
		if number < 0 {
			number, _ = s.Add(id)
		}
		dst = append(dst, uint32(number))
	}
	return dst
}

// Index returns the number of id, or -1.
func (s *Set) Index(id geo.ID) int { return int(*s.slot(id)) - 1 }

// IDs returns the members by number. They last until the next Reset.
func (s *Set) IDs() []geo.ID { return s.ids }
