package pgrid

// A search for neighbours walks the directory depth first, nearer children first,
// and leaves out all that is beyond its bound: the distance of the k-th distinct
// object seen so far. The bound is also a box, so the vector kernel clears most
// slots, and it starts from a guess, so few distances are ever measured.
//
// Every position that it sees was its object's during the search, and an object
// that stays within the final bound is seen (I2). That gives Definition 3 of the
// PGrid paper, for any number of moves.

import (
	"math"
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

type search struct {
	*scan
	shortlist
	since geo.Time
	ruler fixed.Ruler
	x, y  float64 // the point, in steps
	// eastward is the length of a step east at the point, in steps north.
	eastward float64
	// wide is a bound beyond which the box round it holds much that it does not.
	wide float64
}

var searches = sync.Pool{New: func() any { return new(search) }}

// Nearest appends the k objects nearest to p, nearest first, out of those that
// IDs would append. k is at least 1.
func (c *Core) Nearest(dst []query.Neighbor, p geo.Point, k int, f *query.Filter, since geo.Time, order query.Order) ([]query.Neighbor, error) {
	err := c.read(f, func(sc *scan) {
		s, _ := searches.Get().(*search)
		s.scan, s.since, s.ruler, s.eastward = sc, since, c.space.Ruler(p), 1
		s.x, s.y = c.space.Steps(p)
		if c.space.IsEarth() {
			s.eastward = s.ruler.CosLatitude()
		}
		s.shortlist.k, s.shortlist.order = k, order
		if s.run(); !sc.stopped {
			dst = slices.Grow(dst, len(s.found))
			for _, n := range s.found {
				dst = append(dst, query.Neighbor{ID: n.id, Point: c.space.Point(n.pos), Distance: n.distance})
			}
		}
		s.scan, s.order = nil, nil
		searches.Put(s)
	})
	return dst, err
}

func (s *search) run() {
	if s.filter.IDs != nil {
		s.start(math.Inf(1))
		s.records(s.filter.IDs, s.offerRecord)
		s.trim()
		return
	}
	layouts := *s.core.present.layouts.Load()
	newest := layouts[len(layouts)-1]
	s.wide = 2 * float64(uint64(1)<<newest.Size().Y) * s.core.space.StepLength()
	guess := s.guess(newest)
	for _, bound := range [...]float64{guess, 3 * guess, math.Inf(1)} {
		s.start(bound)
		s.aim()
		for _, l := range layouts {
			if root, ok := l.Root(0); ok {
				s.descend(&root)
			}
		}
		if s.trim(); len(s.found) == s.k || math.IsInf(bound, 1) {
			return
		}
	}
}

// guess returns a distance within which there are probably k objects, judging by
// the cell of the point.
func (s *search) guess(l *layout) float64 {
	const pagesCounted, fewestToJudge = 16, 4
	all := s.core.space.All()
	if s.x < 0 || s.y < 0 || s.x > float64(all.Max.X()) || s.y > float64(all.Max.Y()) {
		return math.Inf(1)
	}
	objects := 0
	page := l.Find(0, fixed.At(uint32(s.x), uint32(s.y))).Cell()
	for n := 0; page != 0 && n < pagesCounted; n, page = n+1, page.Next() {
		s.fetch(page)
		settled, _ := page.Flags()
		objects += bits.OnesCount64(settled)
	}
	if objects < fewestToJudge {
		return math.Inf(1)
	}
	area := float64(uint64(1)<<l.Size().X) * s.eastward * float64(uint64(1)<<l.Size().Y)
	wanted := float64(s.k) + 2*math.Sqrt(float64(s.k)) + 1
	return math.Sqrt(wanted*area/(math.Pi*float64(objects))) * s.core.space.StepLength()
}

func (s *search) fetch(page cell.Page) {
	s.lines = page.AppendLines(s.lines[:0])
	simd.Prefetch(s.lines)
	s.lines = s.lines[:0]
}

// aim sets the window to the box round the bound.
func (s *search) aim() {
	if s.rects = s.ruler.AppendReach(s.rects[:0], s.bound); len(s.rects) > 0 {
		s.hull = hullOf(s.rects)
	}
}

func (s *search) descend(b *cell.Block) {
	todo := meeting(b, s.rects)
	if todo&(todo-1) == 0 {
		if todo != 0 {
			s.enter(b, bits.TrailingZeros64(todo))
		}
		return
	}
	// A key is a child's rough squared distance above its number. The order is
	// only there to bring the bound down early.
	var room [64]uint64
	keys := room[:0]
	for ; todo != 0; todo &= todo - 1 {
		i := bits.TrailingZeros64(todo)
		keys = append(keys, math.Float64bits(s.roughly(b.Rect(i)))&^63|uint64(i))
	}
	slices.Sort(keys)
	todo = math.MaxUint64
	for _, key := range keys {
		if i, bound := int(key&63), s.bound; todo&(1<<i) != 0 {
			if s.enter(b, i); s.bound != bound {
				todo = meeting(b, s.rects)
			}
		}
	}
}

func (s *search) roughly(r fixed.Rect) float64 {
	west, east := float64(r.Min.X())-s.x, s.x-float64(r.Max.X())
	dx, dy := max(west, east, 0), max(float64(r.Min.Y())-s.y, s.y-float64(r.Max.Y()), 0)
	if s.core.space.IsEarth() {
		dx = min(dx, max(fixed.EarthWidth+min(west, east), 0)) * s.eastward
	}
	return dx*dx + dy*dy
}

// enter searches a block's child, unless nothing in it can count.
func (s *search) enter(b *cell.Block, i int) {
	if area := s.filter.Area; area != nil || s.bound > s.wide {
		rect, _ := b.Rect(i).Intersect(s.core.space.All())
		if area != nil && area.Relate(rect) == query.Outside || s.bound > s.wide && s.ruler.Least(rect) > s.bound {
			return
		}
	}
	if s.stopped = s.stopped || s.filter.Stopped(); s.stopped {
		return
	}
	if !b.HasCells() {
		if child, ok := b.Child(i); ok {
			s.descend(&child)
		}
		return
	}
	for page := b.Cell(i); page != 0; {
		next := page.Next()
		if next != 0 {
			s.fetch(next)
		}
		s.look(page)
		page = next
	}
	if s.isWorthTrimming() {
		s.tighten()
	}
}

// look offers the objects of one page.
func (s *search) look(page cell.Page) {
	settled, unsettled := page.Flags()
	s.core.at(afterFlags)
	ids, positions := page.IDs(), page.Positions()
	careful := needsState(s.filter, s.since)
	last, distance := fixed.Nowhere, 0.0
	for todo := (settled | unsettled) & simd.Mask(positions, s.hull); todo != 0; todo &= todo - 1 {
		i := bits.TrailingZeros64(todo)
		pos := raw.Load(&positions[i])
		if pos != last { // A crowd on one position is measured once.
			last, distance = pos, s.ruler.To(pos)
		}
		if distance > s.bound || !s.filter.Holds(pos) {
			continue
		}
		id := raw.Load(&ids[i])
		if unsure := unsettled&(1<<i) != 0; !unsure && !careful {
			s.offer(candidate{distance, id, pos})
		} else if r := s.core.find(id); r.Record != nil {
			s.mayRepeat = s.mayRepeat || unsure
			s.offerRecord(id, r.Record)
		}
	}
	if s.isOverfull() {
		s.tighten()
	}
	s.core.at(afterPage)
}

func (s *search) offerRecord(id geo.ID, r *object.Record) {
	if pos, ok := locate(r, s.filter, s.since); ok {
		s.offer(candidate{s.ruler.To(pos), id, pos})
	}
}

func (s *search) tighten() {
	before := s.bound
	if s.trim(); s.bound < before {
		s.aim()
	}
}
