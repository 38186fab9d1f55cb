package grid

import (
	"math/bits"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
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

// lookupGroup is how many lookups take a step together.
const lookupGroup = 16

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

	lookups [4 * lookupGroup]object.Lookup // a ring
	queue   queue
	batch   batchScan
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
	s.trimBuffers()
	scans.Put(s)
}

func (s *scan) trimBuffers() {
	s.ids, s.positions, s.sure, s.inTransit = reusable(s.ids), reusable(s.positions), reusable(s.sure), reusable(s.inTransit)
}

// reusable returns a buffer for the pool to keep, or nil if it is left over from a far larger query.
func reusable[T any](buffer []T) []T {
	if query.Oversized(buffer) {
		return nil
	}
	return buffer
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
	if s.locating {
		s.readLocated(v, stable)
		stable = 0
	}
	ids, positions := v.page.IDs(), v.page.Positions()
	passed := s.pass(v.test, positions, stable|inTransit)
	if v.test == prefilterTest {
		passed = s.applyPrefilter(ids, positions, passed, stable)
	}
	if passed&inTransit != 0 {
		s.inTransit = simd.Compress(s.inTransit, ids, passed&inTransit)
	}
	if s.counting {
		s.count += bits.OnesCount64(passed & stable)
	} else if passed&stable != 0 {
		s.ids = simd.Compress(s.ids, ids, passed&stable)
	}
	s.core.at(afterPage)
}

// readLocated lists the stable slots that pass, with their positions. It tests its own copy
// of each: a position that was loaded twice might pass, and be returned as another.
func (s *scan) readLocated(v visit, stable uint64) {
	bucket, n := [1]simd.Bucket{v.page.Bucket(true)}, len(s.ids)
	bucket[0].Among = stable
	if s.ids, s.positions = simd.SelectLocated(s.ids, s.positions, bucket[:], 1, s.hull); v.test != areaTest {
		return
	}
	for i := n; i < len(s.ids); i++ {
		if s.filter.Area.Contains(s.positions[i]) {
			s.ids[n], s.positions[n] = s.ids[i], s.positions[i]
			n++
		}
	}
	s.ids, s.positions = s.ids[:n], s.positions[:n]
}

// pass returns those of the slots whose positions pass the test.
func (s *scan) pass(t test, positions []fixed.Pos, slots uint64) uint64 {
	if t == noTest || slots == 0 {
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
		s.ids, s.sure = append(inTransit.subtractFrom(s.ids, nil), inTransit.ids...), inTransit.subtractFrom(s.sure, nil)
	}
}

// records calls visit with the lookups of the objects, a group at a time, at their last step.
// It is a software pipeline, as updates have. visit may overwrite the IDs that it has passed.
func (s *scan) records(ids []geo.ID, visit func([]object.Lookup)) {
	const lag = lookupGroup // between two steps of a lookup
	s.core.at(beforeResolve)
	group := func(first int) []object.Lookup {
		if first < 0 || first >= len(ids) {
			return nil
		}
		return s.lookups[uint(first)%uint(len(s.lookups)):][:min(len(ids)-first, lookupGroup)]
	}
	var room [4 * lookupGroup]uintptr
	for tick := 0; tick < len(ids)+2*lag; tick += lookupGroup {
		if tick%stageSize == 0 && (s.stopped || s.filter.Stopped()) {
			s.stopped = true
			break
		}
		n := 0
		for i, g := 0, group(tick-lag); i < len(g); i, n = i+1, n+2 {
			room[n], room[n+1] = g[i].Guess()
		}
		for i, g := 0, group(tick); i < len(g); i, n = i+1, n+2 {
			room[n], room[n+1] = g[i].Start(&s.core.ShardOf(ids[tick+i]).objects, ids[tick+i])
		}
		if n > 0 {
			simd.Prefetch(room[:n])
		}
		visit(group(tick - 2*lag))
	}
	clear(s.lookups[:min(len(ids), len(s.lookups))])
}

// eachRecord is records for one object at a time.
func (s *scan) eachRecord(ids []geo.ID, visit func(*object.Lookup)) {
	s.records(ids, func(group []object.Lookup) {
		for i := range group {
			visit(&group[i])
		}
	})
}

func (s *scan) err() error {
	if s.stopped {
		return query.ErrStopped
	}
	return nil
}
