package grid

// The search for neighbours is depth-first branch and bound: it walks the directory,
// nearer children first, and prunes all that is farther than the k-th distinct object
// seen so far. Here the bound is also a box, so the vector kernel rejects most slots,
// and it starts from an estimate, so few distances are ever measured.
//
// Every position that it sees was its object's during the search, and an object
// that stays within the final bound is seen (I2). That gives Definition 3 of the
// PGrid paper, for any number of moves.

import (
	"math"
	"math/bits"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A search is the state of one query for neighbours.
type search struct {
	*scan
	topK
	since geo.Time
	x, y  float64 // the point, in steps
	// eastward is the length of a step east at the point, in steps north.
	eastward float64
	// Within the bound, which is reach steps north, no step east is shorter than this.
	shortestEastward, reach float64
	columns                 cell.Columns // worth prefetching

	deferred deferred // with a condition

	// A timed search takes each position from the object's record, not from its slot,
	// and keeps the reports that it has offered.
	timed   bool
	reports []fixed.Row
}

var searches = sync.Pool{New: func() any {
	s := new(search)
	s.poll.Check = func() error { return s.filter.Err() } // Made once, so that a search allocates nothing.
	return s
}}

// Nearest appends the k objects nearest to p, nearest first, out of those that
// IDs would append. k is at least 1.
func (c *Core) Nearest(dst []knn.Neighbor, p geo.Point, k int, f *query.Filter, since geo.Time, order knn.Order) ([]knn.Neighbor, error) {
	err := c.read(f, func(sc *scan) {
		s := newSearch(sc, p, k, since, order)
		if s.run(); s.isComplete() {
			dst = s.appendTo(dst, c.space)
		}
		s.recycle()
	})
	return dst, err
}

// NearestTimed is like [Core.Nearest], but each neighbour's position and time are
// those of one whole report. It reads records, so it may wait for a writer.
func (c *Core) NearestTimed(p geo.Point, k int, f *query.Filter, since geo.Time, order knn.Order) (near []knn.Timed, err error) {
	err = c.read(f, func(sc *scan) {
		s := newSearch(sc, p, k, since, order)
		s.timed = true
		if s.run(); s.isComplete() {
			near = s.withTimes()
		}
		s.recycle()
	})
	return near, err
}

func newSearch(sc *scan, p geo.Point, k int, since geo.Time, order knn.Order) *search {
	space := sc.core.space
	s, _ := searches.Get().(*search)
	s.scan, s.since, s.ruler, s.eastward = sc, since, space.Ruler(p), 1
	s.x, s.y = space.Steps(p)
	if space.IsEarth() {
		s.eastward = s.ruler.CosLatitude()
	}
	s.k, s.order, s.poll = k, order, query.Poller{Check: s.poll.Check}
	return s
}

// isComplete reports whether neither the scan nor a sort was stopped, and tells the
// scan if a sort was.
func (s *search) isComplete() bool {
	s.stopped = s.stopped || s.poll.Err != nil
	return !s.stopped
}

func (s *search) recycle() {
	s.scan, s.order, s.timed, s.reports = nil, nil, false, nil
	s.topK.trimBuffers()
	searches.Put(s)
}

// withTimes hash-joins the neighbours with the reports that were offered, by ID and
// position. A time in each candidate would slow the sorts of every other search.
func (s *search) withTimes() []knn.Timed {
	near, rank := make([]knn.Timed, len(s.found)), make(map[geo.ID]int, len(s.found))
	for i := 0; i < len(s.found) && s.poll.Spend(1); i++ {
		near[i].Neighbor, rank[s.found[i].id] = s.found[i].neighbor(s.core.space), i
	}
	for j := 0; j < len(s.reports) && s.poll.Spend(1); j++ {
		r := &s.reports[j]
		if i, ok := rank[r.ID]; ok && s.found[i].pos == r.Pos {
			near[i].Time = r.Time
		}
	}
	if !s.isComplete() {
		return nil
	}
	return near
}

// run leaves the answer in found. If the estimated bound holds fewer than k objects it
// starts again with a wider one, and in the end with none.
func (s *search) run() {
	if s.filter.IDs != nil {
		s.start(math.Inf(1))
		s.eachRecord(s.candidates(), s.offerRecord)
		s.trim()
		return
	}
	const (
		estimates      = 3
		maxKWithoutIDs = 32  // Up to this k, too few slots match for their IDs to be worth prefetching.
		minKToCount    = 256 // From this k on, a better estimate pays for its count.
	)
	if s.columns = cell.Positions; s.k > maxKWithoutIDs {
		s.columns |= cell.IDs
	}
	layouts := *s.core.present.layouts.Load()
	bound, home := s.estimate(layouts[len(layouts)-1])
	if s.k >= minKToCount && !math.IsInf(bound, 1) {
		bound = s.estimateByCount(layouts, bound)
	}
	if s.filter.Where != nil {
		s.deferred.start(s.k, s.filter.Where.Share())
		bound, s.columns = bound/math.Sqrt(s.deferred.share), cell.Positions|cell.IDs
	}
	for attempt := 1; ; attempt++ {
		s.start(bound)
		s.setWindow()
		for _, l := range layouts {
			for i := range l.hotspots {
				s.searchHotspot(&l.hotspots[i])
			}
			s.searchLayer(l.Layer(home))
			s.searchLayer(l.Layer(dense + sparse - home))
		}
		s.drain()
		s.testDeferred()
		if s.trim(); len(s.found) == s.k || math.IsInf(bound, 1) || s.stopped {
			return
		}
		if bound = s.widen(bound, float64(len(s.found))); attempt == estimates {
			bound = math.Inf(1)
		}
	}
}

// estimate returns a distance within which there are probably k objects, judging by
// the cell of the point, and that cell's layer.
func (s *search) estimate(l *layout) (bound float64, home uint8) {
	const pagesCounted = 16
	all := s.core.space.All()
	pos := fixed.At(uint32(min(max(s.x, 0), float64(all.Max.X()))), uint32(min(max(s.y, 0), float64(all.Max.Y()))))
	layer, link := l.locate(pos)
	if layer != l.Layer(dense) {
		home = sparse
	}
	objects := 0
	for n, page := 0, link.Cell(); page != 0 && n < pagesCounted; n, page = n+1, page.Next() {
		simd.PrefetchRuns(page.AppendRuns(s.queue.runs[:0], s.columns))
		stable, inTransit := page.Flags()
		objects += bits.OnesCount64(stable | inTransit)
	}
	area := float64(uint64(1)<<layer.Size().X) * s.eastward * float64(uint64(1)<<layer.Size().Y)
	return s.widen(math.Sqrt(area/math.Pi)*s.core.space.StepLength(), float64(objects)), home
}

// estimateByCount improves an estimate by counting the objects in a smaller box. That
// costs much less than measuring those that a loose bound would let in.
func (s *search) estimateByCount(layouts []*layout, rough float64) float64 {
	const share, unevenness = 0.45, 1.04
	s.bound = share * rough
	s.setWindow()
	s.counting, s.edge = true, boxTest
	for _, l := range layouts {
		s.layer(l.Layer(dense))
		s.layer(l.Layer(sparse))
	}
	s.flush()
	return s.widen(s.bound*2/math.SqrtPi, float64(s.count+len(s.inTransit))) * unevenness
}

// widen extrapolates from the objects within a radius to the radius that probably holds
// k. It assumes even density, and adds two standard deviations.
func (s *search) widen(radius, objects float64) float64 {
	if objects == 0 || radius == 0 {
		return math.Inf(1)
	}
	k := float64(s.k)
	return radius * math.Sqrt((k+2*math.Sqrt(k+k*k/objects))/objects)
}

// setWindow sets the window to the box round the bound.
func (s *search) setWindow() {
	if s.rects = s.ruler.AppendReach(s.rects[:0], s.bound); len(s.rects) > 0 {
		s.hull = fixed.Hull(s.rects)
	}
	s.reach, s.shortestEastward = s.bound/s.core.space.StepLength()*(1+1e-9)+2, 1
	if s.core.space.IsEarth() {
		s.shortestEastward = s.eastward - s.bound/geo.EarthRadius // A cosine changes no faster than its angle.
	}
}

// searchHotspot offers the objects of a hotspot. They tie on distance and its cells are
// ranges of IDs, so it stops once the later cells can only lose the tie.
func (s *search) searchHotspot(p *hotspot) {
	distance := s.ruler.To(p.pos)
	for i := 0; i < len(p.cells) && distance <= s.bound && s.filter.Holds(p.pos) && !s.stopped; i++ {
		s.queue.add(visit{page: p.cells[i], columns: cell.Positions | cell.IDs})
		s.drain()
		s.testDeferred()
		if s.len() >= s.k && s.last.pos != p.pos {
			s.trim()
			s.setWindow()
		}
		if i < len(p.ends) && s.last.pos == p.pos && s.last.id <= p.ends[i] && s.last.id < geo.FirstNamedID {
			return
		}
	}
}

func (s *search) searchLayer(l *cell.Layer) {
	if b, ok := l.Over(s.hull); ok {
		s.descend(b)
	}
}

// descend visits a block's children in growing squares round the point, to tighten the
// bound early.
func (s *search) descend(b cell.Block) {
	todo := b.Meeting(s.rects)
	for square := b.Nearest(int64(s.x), int64(s.y)); todo != 0 && !s.stopped; square = cell.Widen(square) {
		for todo&square != 0 {
			i, bound := bits.TrailingZeros64(todo&square), s.bound
			if todo &^= 1 << i; !b.Has(i) || s.canPrune(b.Rect(i)) {
				continue
			}
			if b.HasCells() {
				if s.queue.add(visit{page: b.Cell(i), columns: s.columns}) || math.IsInf(bound, 1) && s.filter.Where == nil {
					s.drain()
				}
			} else {
				s.descend(b.Child(i))
			}
			if s.bound != bound {
				todo &= b.Meeting(s.rects)
			}
		}
	}
}

// canPrune reports whether all of a rectangle is beyond the bound or outside the area.
func (s *search) canPrune(r fixed.Rect) bool {
	space, area := s.core.space, s.filter.Area
	if flat := s.shortestEastward > 0.8*s.eastward; !flat || area != nil {
		r, _ = r.Intersect(space.All())
		if area != nil && area.Relate(r) == query.Outside {
			return true
		}
		if !flat {
			return !math.IsInf(s.bound, 1) && s.ruler.Least(r) > s.bound
		}
	}
	x, y := int64(s.x), int64(s.y)
	west, east := int64(r.Min.X())-x, x-int64(r.Max.X())
	dx, dy := max(west, east, 0), float64(max(int64(r.Min.Y())-y, y-int64(r.Max.Y()), 0))
	if space.IsEarth() {
		dx = min(dx, max(fixed.EarthWidth+min(west, east), 0))
	}
	across := float64(dx) * s.shortestEastward
	return across*across+dy*dy > s.reach*s.reach
}

// drain scans the pages in the prefetch queue.
func (s *search) drain() {
	for v, ok := s.queue.next(); ok; v, ok = s.queue.next() {
		if s.scanPage(v.page); s.len() >= s.due {
			s.tighten()
			s.setWindow()
		} else if len(s.deferred.ids) > s.deferred.enough {
			s.testDeferred()
		}
	}
	s.stopped = s.filter.Stopped()
}

// scanPage offers the objects of one page. A stable slot is offered as it is; one in
// transit, or any if the query needs more than a position, is read from its record.
func (s *search) scanPage(page cell.Page) {
	stable, inTransit := page.Flags()
	s.core.at(afterFlags)
	ids, positions := page.IDs(), page.Positions()
	hits := (stable | inTransit) & simd.Mask(positions, s.hull)
	recheck := hits & inTransit
	if s.timed || needsState(s.filter, s.since) {
		recheck = hits
	}
	for todo, area := hits&^recheck, s.filter.Area; todo != 0; todo &= todo - 1 {
		i := bits.TrailingZeros64(todo)
		if pos := offheap.Load(&positions[i]); area == nil || area.Contains(pos) {
			s.offer(offheap.Load(&ids[i]), pos)
		}
	}
	for s.ids = s.ids[:0]; recheck != 0; recheck &= recheck - 1 {
		i := bits.TrailingZeros64(recheck)
		// One in transit is not put off, since a trim forgets the repeats that are not yet offered.
		switch pos, id := offheap.Load(&positions[i]), offheap.Load(&ids[i]); {
		case !s.filter.Holds(pos):
		case s.filter.Where != nil && inTransit&(1<<i) == 0:
			s.deferred.add(id, pos)
		case s.ruler.To(pos) <= s.bound:
			if s.ids = append(s.ids, id); inTransit&(1<<i) != 0 {
				s.repeats = append(s.repeats, id)
			}
		}
	}
	if len(s.ids) > 0 {
		s.eachRecord(s.ids, s.offerRecord)
	}
	s.core.at(afterPage)
}

func (s *search) offerRecord(l *object.Lookup) {
	var row fixed.Row
	if !s.timed {
		if pos, ok := s.locate(l, s.since); ok {
			s.offer(l.ID, pos)
		}
	} else if s.readRow(&row, l, s.since) {
		s.reports = append(s.reports, row)
		s.offer(l.ID, row.Pos)
	}
}
