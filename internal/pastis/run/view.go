package run

import (
	"cmp"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	columnar "github.com/mmgrid/mmgrid/internal/storage/fragment"
)

// A View reads a run through one state of its index and its range tombstones. It is
// immutable, but the run is not: each call sees at least the rows that were there when it started.
type View struct {
	*Run
	index      *Index      // nil if there is none
	tombstones []tombstone // by ID
}

// A RangeTombstone hides an object's reports of an interval, and its point tombstones
// there too if Tombstones is set.
type RangeTombstone struct {
	ID         geo.ID
	From, To   geo.Time
	Tombstones bool
}

// Hides reports whether a row of the tombstone's object is hidden.
func (t RangeTombstone) Hides(r fixed.Row) bool {
	return t.From <= r.Time && r.Time <= t.To && (t.Tombstones || !r.IsTombstone())
}

// A tombstone applies only to the rows that its object's log had when it was made.
type tombstone struct {
	RangeTombstone
	end    address
	number int // of those made before it
}

func (v *View) find(id geo.ID) int {
	i, _ := slices.BinarySearchFunc(v.tombstones, id, func(t tombstone, id geo.ID) int { return cmp.Compare(t.ID, id) })
	return i
}

// Without returns the view in which t hides the rows that the run has now. Nobody may
// append to the object's shard until that view has replaced v.
func (v *View) Without(t RangeTombstone) *View {
	last, i := v.logs[v.logOf(t.ID)].Load(), v.find(t.ID)
	added := []tombstone{{t, last.start + address(last.len()), len(v.tombstones)}}
	return &View{v.Run, v.index, slices.Concat(v.tombstones[:i], added, v.tombstones[i:])}
}

// With returns the view that uses an index of its run.
func (v *View) With(x *Index) *View { return &View{v.Run, x, v.tombstones} }

// Tombstones returns the number of range tombstones.
func (v *View) Tombstones() int { return len(v.tombstones) }

// TombstonesSince returns the range tombstones that an earlier view lacks, by ID.
func (v *View) TombstonesSince(earlier *View) (gained []RangeTombstone) {
	for _, t := range v.tombstones {
		if t.number >= len(earlier.tombstones) {
			gained = append(gained, t.RangeTombstone)
		}
	}
	return gained
}

// hides reports whether the row at an address of a slab is forgotten.
func (v *View) hides(s *slab, at address) bool { return len(v.tombstones) > 0 && v.covers(s, at) }

func (v *View) covers(s *slab, at address) bool {
	row := s.Row(at.offset())
	for _, t := range v.tombstones[v.find(row.ID):] {
		if t.ID != row.ID || at < t.end && t.Hides(row) {
			return t.ID == row.ID
		}
	}
	return false
}

// Bounds returns a box that holds the rows: close in time, and all of space.
func (v *View) Bounds() boxtree.Box { return boxtree.NewWindow(nil, v.Span()).Box }

// scratch is the working memory of one call. The collector empties the pool, and so drops
// what spares still point to.
type scratch struct {
	extents   []extent
	links     []link
	matches   []match
	fetched   int // of the matches, those whose rows are being loaded
	columns   []columnar.Columns
	addresses []uintptr
	offsets   []uint32
	byLog     []uint64
	wanted    track.Set
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func newScratch() *scratch { return scratches.Get().(*scratch) }

func (s *scratch) done() {
	if !query.Oversized(s.byLog) {
		scratches.Put(s)
	}
}
