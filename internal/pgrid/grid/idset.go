package grid

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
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

// subtractFrom cuts the set's objects out of others, in place and in no order. It moves
// their positions, if those are not nil, with them.
func (s *idSet) subtractFrom(others []geo.ID, positions []fixed.Pos) []geo.ID {
	for i := len(others) - 1; i >= 0; i-- {
		if !s.mayHave(others[i]) {
			continue
		}
		if _, found := s.find(others[i]); found {
			last := len(others) - 1
			if others[i], others = others[last], others[:last]; positions != nil {
				positions[i] = positions[last]
			}
		}
	}
	return others
}
