package grid

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// An idSet is the few objects that a query met in slots in transit. A one-hash Bloom
// filter rejects most other IDs.
type idSet struct {
	ids   []geo.ID // ascending and distinct
	bloom [64]uint64
}

// newIDSet sorts ids in place.
func newIDSet(ids []geo.ID) (s idSet) {
	slices.Sort(ids)
	s.ids = slices.Compact(ids)
	for _, id := range s.ids {
		s.bloom[bloomBit(id)/64] |= 1 << (bloomBit(id) % 64)
	}
	return s
}

func bloomBit(id geo.ID) uint64 { return uint64(id) * 0x9e3779b97f4a7c15 >> 52 }

func (s *idSet) mayHave(id geo.ID) bool {
	return s.bloom[bloomBit(id)/64]&(1<<(bloomBit(id)%64)) != 0
}

// find returns the index of an ID in the set, if it is there.
func (s *idSet) find(id geo.ID) (int, bool) {
	return slices.BinarySearch(s.ids, id)
}

// subtractFrom cuts the set's objects out of others, in place and in no order.
func (s *idSet) subtractFrom(others []geo.ID) []geo.ID {
	for i := len(others) - 1; i >= 0; i-- {
		if !s.mayHave(others[i]) {
			continue
		}
		if _, found := s.find(others[i]); found {
			others[i], others = others[len(others)-1], others[:len(others)-1]
		}
	}
	return others
}

// without returns the set's objects that are not among others, and ends the set.
func (s *idSet) without(others []geo.ID) []geo.ID {
	for _, id := range others {
		if !s.mayHave(id) {
			continue
		}
		if i, found := s.find(id); found {
			s.ids = slices.Delete(s.ids, i, i+1)
		}
	}
	return s.ids
}
