package pgrid

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/raw"
	"github.com/mmgrid/mmgrid/internal/simd"
	"github.com/mmgrid/mmgrid/pgrid/internal/cell"
	"github.com/mmgrid/mmgrid/pgrid/internal/object"
)

// cellsAtOnce is how many cells a scan reads side by side. One page of each fits
// in the first-level cache.
const cellsAtOnce = 24

// A test is what a page's slots must pass.
type test uint8

const (
	noTest    test = iota // the cell is inside the area
	boxTest               // the hull decides
	areaTest              // the hull, and then the area
	sieveTest             // the hull, and then the forecast's sieve
)

type visit struct {
	page cell.Page
	test test
}

// A scan gathers the IDs in a window of the grid, inside one epoch.
type scan struct {
	core   *Core
	filter *query.Filter

	// The window. Each cell is read once, even where it meets several rects: an
	// object moving within it could otherwise be missed or met twice.
	rects []fixed.Rect
	hull  fixed.Rect
	edge  test // for a cell that is not wholly inside
	sieve sieve

	counting  bool // count settled slots rather than list them
	count     int
	ids       []geo.ID // from settled slots, and so distinct
	sure      []geo.ID // the same, but vouched for by the forecast's sieve
	unsettled []geo.ID
	pages     int // read so far
	stopped   bool

	visits, later []visit
	lines         []uintptr
	lookup        object.Lookup
}

var scans = sync.Pool{New: func() any { return new(scan) }}

func (c *Core) newScan(f *query.Filter) *scan {
	s, _ := scans.Get().(*scan)
	s.core, s.filter = c, f
	s.reset()
	return s
}

func (s *scan) reset() {
	s.counting, s.count, s.pages, s.stopped = false, 0, 0, false
	s.ids, s.sure, s.unsettled = s.ids[:0], s.sure[:0], s.unsettled[:0]
}

func (s *scan) release() {
	s.core, s.filter, s.sieve.area = nil, nil, nil
	scans.Put(s)
}

// present reads the cells that meet the filter's area.
func (s *scan) present() {
	s.rects, s.edge = append(s.rects[:0], s.core.space.All()), noTest
	if area := s.filter.Area; area != nil {
		rects, exact := area.Cover()
		s.rects, s.edge = append(s.rects[:0], rects...), areaTest
		if exact && len(rects) == 1 {
			s.edge = boxTest
		}
	}
	for _, l := range *s.core.present.layouts.Load() {
		s.layer(l, 0)
	}
}

// layer reads the cells of one layer that meet the window.
func (s *scan) layer(l *layout, layer uint8) {
	root, ok := l.Root(layer)
	if !ok || len(s.rects) == 0 {
		return
	}
	s.hull = hullOf(s.rects)
	s.walk(&root, s.edge)
	s.flush()
}

func hullOf(rects []fixed.Rect) fixed.Rect {
	hull := rects[0]
	for _, r := range rects[1:] {
		hull = hull.Union(r)
	}
	return hull
}

func meeting(b *cell.Block, rects []fixed.Rect) (children uint64) {
	for _, r := range rects {
		children |= b.Meeting(r)
	}
	return children
}

func (s *scan) walk(b *cell.Block, inherited test) {
	for todo := meeting(b, s.rects); todo != 0 && !s.stopped; todo &= todo - 1 {
		i := bits.TrailingZeros64(todo)
		test, wanted := s.narrow(inherited, b, i)
		if !wanted {
			continue
		}
		if !b.HasCells() {
			if child, ok := b.Child(i); ok {
				s.walk(&child, test)
			}
		} else if page := b.Cell(i); page != 0 {
			s.visits, s.lines = append(s.visits, visit{page, test}), page.AppendLines(s.lines)
			if len(s.visits) == cellsAtOnce {
				s.flush()
			}
		}
	}
}

// narrow returns the test that is left for a block's child, and whether anything
// in it can pass.
func (s *scan) narrow(t test, b *cell.Block, i int) (test, bool) {
	if t != boxTest && t != areaTest {
		return t, true
	}
	rect, _ := b.Rect(i).Intersect(s.core.space.All())
	relation := query.Crossing
	if t == areaTest {
		relation = s.filter.Area.Relate(rect)
	} else if s.hull.Covers(rect) {
		relation = query.Inside
	}
	if relation == query.Inside {
		return noTest, true
	}
	return t, relation == query.Crossing
}

// flush reads the waiting cells side by side, a page of each at a time, while
// the pages after those are on their way into the cache.
func (s *scan) flush() {
	simd.Prefetch(s.lines)
	for len(s.visits) > 0 {
		s.lines, s.later = s.lines[:0], s.later[:0]
		for _, v := range s.visits {
			if next := v.page.Next(); next != 0 {
				s.later, s.lines = append(s.later, visit{next, v.test}), next.AppendLines(s.lines)
			}
		}
		simd.Prefetch(s.lines)
		for _, v := range s.visits {
			s.read(v)
		}
		s.pages += len(s.visits)
		s.visits, s.later = s.later, s.visits
	}
	s.lines = s.lines[:0]
	s.stopped = s.filter.Stopped()
}

func (s *scan) read(v visit) {
	settled, unsettled := v.page.Flags()
	s.core.at(afterFlags)
	ids, positions := v.page.IDs(), v.page.Positions()
	if v.test == boxTest && unsettled == 0 && !s.counting {
		s.ids = simd.Select(s.ids, ids, positions, settled, s.hull)
	} else {
		passed := s.pass(v.test, positions, settled|unsettled)
		if v.test == sieveTest {
			passed = s.sift(ids, positions, passed, settled)
		}
		if passed&unsettled != 0 {
			s.unsettled = simd.Compress(s.unsettled, ids, passed&unsettled)
		}
		if s.counting {
			s.count += bits.OnesCount64(passed & settled)
		} else {
			s.ids = simd.Compress(s.ids, ids, passed&settled)
		}
	}
	s.core.at(afterPage)
}

// pass returns those of the slots whose positions pass the test.
func (s *scan) pass(t test, positions []fixed.Pos, slots uint64) uint64 {
	if t == noTest {
		return slots
	}
	slots &= simd.Mask(positions, s.hull)
	if t == areaTest {
		for todo := slots; todo != 0; todo &= todo - 1 {
			if i := bits.TrailingZeros64(todo); !s.filter.Area.Contains(raw.Load(&positions[i])) {
				slots &^= 1 << i
			}
		}
	}
	return slots
}

// merge adds to ids the unsettled objects that are not among them yet.
func (s *scan) merge() {
	if len(s.unsettled) == 0 {
		return
	}
	slices.Sort(s.unsettled)
	s.unsettled = slices.Compact(s.unsettled)
	s.ids = append(s.withoutUnsettled(s.ids), s.unsettled...)
}

// withoutUnsettled cuts out, in place, the objects that merge has added.
func (s *scan) withoutUnsettled(ids []geo.ID) []geo.ID {
	if len(s.unsettled) == 0 {
		return ids
	}
	// Few objects are unsettled, so one bit clears nearly every settled one.
	var sketch [64]uint64
	bit := func(id geo.ID) uint64 { return uint64(id) * 0x9e3779b97f4a7c15 >> 52 }
	for _, id := range s.unsettled {
		sketch[bit(id)/64] |= 1 << (bit(id) % 64)
	}
	return slices.DeleteFunc(ids, func(id geo.ID) bool {
		if sketch[bit(id)/64]&(1<<(bit(id)%64)) == 0 {
			return false
		}
		_, found := slices.BinarySearch(s.unsettled, id)
		return found
	})
}

// records calls visit with the record of each of the objects that has one. It
// may overwrite the IDs that it has passed.
func (s *scan) records(ids []geo.ID, visit func(geo.ID, *object.Record)) {
	s.core.at(beforeResolve)
	for stage := range slices.Chunk(ids, object.Stage) {
		if s.stopped = s.stopped || s.filter.Stopped(); s.stopped {
			return
		}
		n := copy(s.lookup.IDs[:], stage)
		s.lookup.Guess(s.core.tables, n)
		for i, id := range s.lookup.IDs[:n] {
			r := s.lookup.Refs[i]
			if !r.Is(id) {
				r = s.core.find(id)
			}
			if r.Record != nil {
				visit(id, r.Record)
			}
		}
	}
}

func (s *scan) err() error {
	if s.stopped {
		return query.ErrStopped
	}
	return nil
}
