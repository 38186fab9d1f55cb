package names

import (
	"maps"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A shelf finds entries by ID, for one writer and any number of readers. IDs are
// consecutive but the old ones thin out, so they stand in small boxes, and those
// in racks, each freed with its last entry. The map of racks is copied to change it.
type shelf struct {
	racks atomic.Pointer[map[geo.ID]*rack]
	bytes atomic.Int64 // of the racks and boxes
}

const (
	boxSize  = 32
	rackSize = 256 * boxSize

	// What the allocator takes for them.
	boxBytes, rackBytes = 288, 2304
)

type rack struct {
	boxes [rackSize / boxSize]atomic.Pointer[box]
	used  int
}

type box struct {
	entries [boxSize]atomic.Pointer[entry]
	used    int
}

func (s *shelf) all() map[geo.ID]*rack {
	if racks := s.racks.Load(); racks != nil {
		return *racks
	}
	return map[geo.ID]*rack{}
}

func (r *rack) boxOf(id geo.ID) *atomic.Pointer[box] { return &r.boxes[id%rackSize/boxSize] }

func (s *shelf) get(id geo.ID) *entry {
	if r := s.all()[id/rackSize]; r != nil {
		if b := r.boxOf(id).Load(); b != nil {
			return b.entries[id%boxSize].Load()
		}
	}
	return nil
}

// put adds an entry for an ID that has none.
func (s *shelf) put(id geo.ID, e *entry) {
	r := s.all()[id/rackSize]
	if r == nil {
		r = new(rack)
		s.bytes.Add(rackBytes)
		racks := maps.Clone(s.all())
		racks[id/rackSize] = r
		s.racks.Store(&racks)
	}
	if r.boxOf(id).Load() == nil {
		r.boxOf(id).Store(new(box))
		r.used++
		s.bytes.Add(boxBytes)
	}
	b := r.boxOf(id).Load()
	b.entries[id%boxSize].Store(e)
	b.used++
}

// clear takes out the entry of an ID that has one.
func (s *shelf) clear(id geo.ID) {
	r := s.all()[id/rackSize]
	b := r.boxOf(id).Load()
	b.entries[id%boxSize].Store(nil)
	if b.used--; b.used > 0 {
		return
	}
	r.boxOf(id).Store(nil)
	s.bytes.Add(-boxBytes)
	if r.used--; r.used == 0 {
		s.bytes.Add(-rackBytes)
		racks := maps.Clone(s.all())
		delete(racks, id/rackSize)
		s.racks.Store(&racks)
	}
}

func (s *shelf) walk(visit func(*entry)) {
	racks := s.all()
	for _, key := range slices.Sorted(maps.Keys(racks)) {
		for i := range racks[key].boxes {
			b := racks[key].boxes[i].Load()
			for j := 0; b != nil && j < boxSize; j++ {
				if e := b.entries[j].Load(); e != nil {
					visit(e)
				}
			}
		}
	}
}
