package grid

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A test is what a page's slots must pass.
type test uint8

const (
	noTest        test = iota // the cell is inside the area
	boxTest                   // the hull decides
	areaTest                  // the hull, and then the area
	prefilterTest             // the hull, and then the forecast's prefilter
)

// A scan gathers the IDs in a window of the grid, inside one epoch.
type scan struct {
	core   *Core
	filter *query.Filter

	// The window. Each cell is read once, even where it meets several rects: an
	// object moving within it could otherwise be missed or met twice.
	rects     []fixed.Rect
	hull      fixed.Rect
	edge      test // for a cell that is not wholly inside
	prefilter prefilter

	counting  bool // count stable slots rather than list them
	locating  bool // list their positions too
	count     int
	ids       []geo.ID    // from stable slots, and so distinct
	positions []fixed.Pos // of those, if locating
	sure      []geo.ID    // like ids, but already accepted by the forecast's prefilter
	inTransit []geo.ID
	pages     int // read so far
	stopped   bool

	copied [64]fixed.Pos
	queue  queue
	batch  batchScan
	lookup lookup
}

var scans = sync.Pool{New: func() any { return new(scan) }}

func (c *Core) newScan(f *query.Filter) *scan {
	s, _ := scans.Get().(*scan)
	s.core, s.filter = c, f
	s.reset()
	return s
}

func (s *scan) reset() {
	s.counting, s.locating, s.count, s.pages, s.stopped = false, false, 0, 0, false
	s.ids, s.positions, s.sure, s.inTransit = s.ids[:0], s.positions[:0], s.sure[:0], s.inTransit[:0]
}

func (s *scan) release() {
	s.core, s.filter, s.prefilter.area = nil, nil, nil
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
		s.layer(l.Layer(dense))
		s.layer(l.Layer(sparse))
		for i := range l.hotspots {
			if s.filter.Holds(l.hotspots[i].pos) {
				for _, page := range l.hotspots[i].cells {
					s.visit(page, noTest)
				}
			}
		}
	}
	s.flush()
}

// layer visits the cells of one layer that meet the window.
func (s *scan) layer(l *cell.Layer) {
	if len(s.rects) == 0 {
		return
	}
	s.hull = fixed.Hull(s.rects)
	if b, ok := l.Over(s.hull); ok {
		s.walk(&b, s.edge)
	}
}

func (s *scan) walk(b *cell.Block, inherited test) {
	todo, inside := b.Meeting(s.rects), uint64(0)
	if inherited == boxTest && todo&(todo-1) != 0 {
		inside = b.Within(s.hull)
	}
	if b.HasCells() && s.canBatch(inherited) {
		if inherited == noTest {
			inside = todo
		}
		for ; todo != 0; todo &= todo - 1 {
			i := bits.TrailingZeros64(todo)
			if s.batch.add(b.Cell(i), inside>>i&1 != 0) {
				s.flush()
			}
		}
	}
	for ; todo != 0 && !s.stopped; todo &= todo - 1 {
		i, t := bits.TrailingZeros64(todo), inherited
		if !b.Has(i) {
			continue
		}
		relation := query.Crossing
		if t == areaTest {
			rect, _ := b.Rect(i).Intersect(s.core.space.All())
			relation = s.filter.Area.Relate(rect)
		}
		if relation == query.Inside || inside&(1<<i) != 0 {
			t = noTest
		}
		switch {
		case relation == query.Outside:
		case b.HasCells():
			s.visit(b.Cell(i), t)
		default:
			child := b.Child(i)
			s.walk(&child, t)
		}
	}
}

// visit has a cell read, by the next flush at the latest.
func (s *scan) visit(first cell.Page, t test) {
	if s.canBatch(t) {
		if s.batch.add(first, t == noTest) {
			s.flush()
		}
		return
	}
	v := visit{page: first, test: t}
	if t != noTest || s.locating {
		v.columns = cell.Positions
	}
	if !s.counting {
		v.columns |= cell.IDs
	}
	if s.queue.add(v) {
		s.flush()
	}
}

// flush reads the cells that wait.
func (s *scan) flush() {
	s.readBatch()
	for v, ok := s.queue.next(); ok; v, ok = s.queue.next() {
		s.read(v)
		s.pages++
	}
	s.stopped = s.filter.Stopped()
}

func (s *scan) read(v visit) {
	stable, inTransit := v.page.Flags()
	s.core.at(afterFlags)
	ids, positions := v.page.IDs(), v.page.Positions()
	if s.locating { // A position that was loaded twice might pass the test, and be returned as another.
		for i := range positions {
			s.copied[i] = offheap.Load(&positions[i])
		}
		positions = s.copied[:len(positions)]
	}
	passed := s.pass(v.test, positions, stable|inTransit)
	if v.test == prefilterTest {
		passed = s.applyPrefilter(ids, positions, passed, stable)
	}
	if passed&inTransit != 0 {
		s.inTransit = simd.Compress(s.inTransit, ids, passed&inTransit)
	}
	if s.counting {
		s.count += bits.OnesCount64(passed & stable)
	} else {
		s.ids = simd.Compress(s.ids, ids, passed&stable)
	}
	for todo := passed & stable; s.locating && todo != 0; todo &= todo - 1 {
		s.positions = append(s.positions, positions[bits.TrailingZeros64(todo)])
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
			if i := bits.TrailingZeros64(todo); !s.filter.Area.Contains(offheap.Load(&positions[i])) {
				slots &^= 1 << i
			}
		}
	}
	return slots
}

// merge adds to ids the objects in transit that are not among them yet, and takes
// them out of sure.
func (s *scan) merge() {
	if len(s.inTransit) > 0 {
		inTransit := newIDSet(s.inTransit)
		s.ids, s.sure = append(inTransit.subtractFrom(s.ids), inTransit.ids...), inTransit.subtractFrom(s.sure)
	}
}

// records calls visit with each of the objects, once its record is on its way into the
// cache. It may overwrite the IDs that it has passed.
func (s *scan) records(ids []geo.ID, visit func(geo.ID)) {
	s.core.at(beforeResolve)
	for some := range slices.Chunk(ids, stageSize) {
		if s.stopped = s.stopped || s.filter.Stopped(); s.stopped {
			return
		}
		s.lookup.prefetch(s.core, some)
		for _, id := range some {
			visit(id)
		}
	}
}

func (s *scan) err() error {
	if s.stopped {
		return query.ErrStopped
	}
	return nil
}
