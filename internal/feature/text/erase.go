package text

import (
	"cmp"
	"maps"
	"slices"
	"sort"

	"github.com/mmgrid/mmgrid/geo"
)

// Forget erases an object's notes of an interval. It reads no other note, apart from
// sorting each subindex by object once.
func (x *Index) Forget(id geo.ID, from, to geo.Time) {
	if !x.Has(id) {
		return
	}
	x.erase(func(s *subindex) (*subindex, []uint32) {
		if s.tree[1].to < from || s.tree[1].from > to {
			return s, nil
		}
		s = s.withObjects()
		return s, s.rowsOf(id, from, to)
	})
}

// Retain erases the notes that arrived before the given time, and returns the
// objects that lost some.
func (x *Index) Retain(arrivedBefore geo.Time) []geo.ID {
	return x.erase(func(s *subindex) (_ *subindex, old []uint32) {
		if s.firstArrival >= arrivedBefore {
			return s, nil
		}
		rest := *s
		rest.firstArrival = geo.MaxTime
		for i, arrival := range s.arrivals {
			if arrival < arrivedBefore {
				old = append(old, uint32(i))
			} else {
				rest.firstArrival = min(rest.firstArrival, arrival)
			}
		}
		return &rest, old
	})
}

// erase tombstones the rows that find returns for each subindex, and returns the
// objects that lost a note. find also returns the subindex, or a copy with updated
// metadata.
func (x *Index) erase(find func(*subindex) (*subindex, []uint32)) []geo.ID {
	x.writing.Lock()
	defer x.writing.Unlock()
	x.commit()
	var (
		list   []*subindex
		losses = map[geo.ID]int{}
	)
	for _, s := range x.load() {
		s, rows := find(s)
		if s = s.without(rows, losses); s != nil {
			list = append(list, s)
		}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for id, lost := range losses {
		if x.counts[id] -= lost; x.counts[id] == 0 {
			delete(x.counts, id)
		}
	}
	if len(x.counts) == 0 {
		x.counts = nil // A Go map never shrinks.
	}
	x.publish(list)
	return slices.Collect(maps.Keys(losses))
}

// withObjects returns s, or a copy that has byObject.
func (s *subindex) withObjects() *subindex {
	if s.byObject != nil {
		return s
	}
	sorted := *s
	sorted.byObject = make([]uint32, len(s.rows))
	sorted.bytes += 4 * len(s.rows)
	for i := range sorted.byObject {
		sorted.byObject[i] = uint32(i)
	}
	slices.SortFunc(sorted.byObject, func(a, b uint32) int { return s.rows[a].compare(s.rows[b].id, s.rows[b].time) })
	return &sorted
}

func (r *row) compare(id geo.ID, t geo.Time) int {
	return cmp.Or(cmp.Compare(r.id, id), cmp.Compare(r.time, t))
}

// rowsOf returns an object's rows of an interval, erased ones too.
func (s *subindex) rowsOf(id geo.ID, from, to geo.Time) []uint32 {
	rows := s.byObject
	rows = rows[sort.Search(len(rows), func(i int) bool { return s.rows[rows[i]].compare(id, from) >= 0 }):]
	return rows[:sort.Search(len(rows), func(i int) bool { return s.rows[rows[i]].compare(id, to) > 0 })]
}

// without returns s with tombstones for some rows, or nil if no note is left, and
// counts their notes by object. Once half of the rows are tombstoned it compacts s.
func (s *subindex) without(rows []uint32, losses map[geo.ID]int) *subindex {
	lost := 0
	for _, i := range rows {
		if !s.hasTombstone(int(i)) {
			lost++
			losses[s.rows[i].id]++
		}
	}
	switch lost {
	case 0:
		return s
	case s.live:
		return nil
	}
	rest := *s
	rest.tombstones, rest.live = s.tombstones.with(rows, len(s.rows)), s.live-lost
	if rest.live <= len(s.rows)/2 {
		return newSubindex(slices.Collect(rest.all))
	}
	return &rest
}

// A bitmap is a copy-on-write set of rows. A changed copy shares the pages that are
// the same. Nil is empty, and so is a nil page.
type bitmap []*[pageBits / 64]uint64

// pageBits makes a page about as large as the list of pages of the fullest subindex.
const pageBits = 4096

func (b bitmap) has(i int) bool {
	if b == nil {
		return false
	}
	page := b[i/pageBits]
	return page != nil && page[i%pageBits/64]>>(i%64)&1 != 0
}

// with returns b and some rows, all of them below size.
func (b bitmap) with(rows []uint32, size int) bitmap {
	next := make(bitmap, (size+pageBits-1)/pageBits)
	copy(next, b)
	for _, i := range rows {
		p := i / pageBits
		if next[p] == nil {
			next[p] = new([pageBits / 64]uint64)
		} else if b != nil && next[p] == b[p] {
			next[p] = new(*b[p])
		}
		next[p][i%pageBits/64] |= 1 << (i % 64)
	}
	return next
}
