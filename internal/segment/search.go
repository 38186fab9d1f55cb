package segment

import (
	"math/bits"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/cells"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A gathering is the union of some cells' bitmaps. A flat bitset makes that far
// quicker than a union of Roaring bitmaps does.
type gathering struct {
	// view reads a bitmap in place. It belongs to one goroutine and is never changed.
	view    roaring.Bitmap
	members []uint32
	legs    []uint32 // in the order in which they were met
	seen    []uint64 // a bit for each of legs
}

// A gathering goes back to the pool only with its bits cleared; a search that
// meets damage leaves its own to the collector.
var gatherings = sync.Pool{New: func() any { return new(gathering) }}

func (s *Segment) gather() *gathering {
	g := gatherings.Get().(*gathering)
	if words := (s.legs + 63) / 64; words > len(g.seen) {
		g.seen = make([]uint64, words)
	}
	return g
}

func (g *gathering) done() {
	for _, number := range g.legs {
		g.seen[number>>6] = 0
	}
	g.legs = g.legs[:0]
	gatherings.Put(g)
}

// add adds the legs that have a report in a cell.
func (g *gathering) add(s *Segment, cell uint32) {
	start, end := s.extent(s.bitmapStarts, int(cell))
	s.need(start, end-start)
	if _, err := g.view.FromBuffer(s.image[start:end]); err != nil || g.view.GetCardinality() > uint64(s.legs) {
		panic(damage("a cell's bitmap is malformed"))
	}
	size := int(g.view.GetCardinality())
	g.members = slices.Grow(g.members[:0], size)[:size]
	g.view.ToExistingArray(&g.members)

	n := len(g.legs)
	legs, seen := slices.Grow(g.legs, size)[:n+size], g.seen
	for _, number := range g.members {
		word := seen[number>>6]
		seen[number>>6] = word | 1<<(number&63)
		legs[n] = number
		n += int(^word >> (number & 63) & 1)
	}
	g.legs = legs[:n]
}

// Cells appends the cells that the window touches.
func (s *Segment) Cells(dst []cells.Hit, w *cells.Window) (_ []cells.Hit, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	return s.boxes.Search(dst, w), nil
}

// IDs appends the objects that have a report in the window in one of the cells,
// some of them more than once. A cell inside the window is answered from its
// bitmap alone; for the others the rows are checked, in time as well as place.
func (s *Segment) IDs(dst []geo.ID, w *cells.Window, hits []cells.Hit) (_ []geo.ID, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	g := s.gather()
	for _, hit := range hits {
		if hit.Inside {
			g.add(s, hit.Cell)
		}
	}
	certain := len(g.legs)
	for _, hit := range hits {
		if !hit.Inside {
			g.add(s, hit.Cell)
		}
	}
	n := len(dst)
	dst = slices.Grow(dst, len(g.legs))[:n+len(g.legs)]
	for i, l := range s.eachLeg(g.legs) {
		rows := uint(1)
		if i >= certain {
			if rows = l.within(&w.Box); !w.IsBox() {
				rows = l.admitted(rows, w)
			}
		}
		dst[n] = l.id()
		n += int(-rows >> (bits.UintSize - 1))
	}
	g.done()
	return dst[:n], nil
}

// Passing is IDs for the question of where objects were at the window's end. If
// the leg that has a report in the window also goes on past that end, it holds
// the object's last row by then, which is appended to rows in place of the ID.
func (s *Segment) Passing(rows []fixed.Row, ids []geo.ID, w *cells.Window, hits []cells.Hit) (_ []fixed.Row, _ []geo.ID, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	g := s.gather()
	for _, hit := range hits {
		g.add(s, hit.Cell)
	}
	for _, l := range s.eachLeg(g.legs) {
		inside := l.within(&w.Box)
		if l.admitted(inside, w) == 0 {
			continue
		}
		next := uint(bits.Len(inside))
		for next < l.shape.rows() && l.time(next) <= w.To {
			next++
		}
		if next < l.shape.rows() {
			rows = append(rows, l.row(next-1))
		} else {
			ids = append(ids, l.id())
		}
	}
	g.done()
	return rows, ids, nil
}

// admitted returns those of the rows from the first on that is in the window's place.
func (l *leg) admitted(rows uint, w *cells.Window) uint {
	for rows != 0 && !w.Admits(l.pos(uint(bits.TrailingZeros(rows)))) {
		rows &= rows - 1
	}
	return rows
}

// Near shows the probe every report that can matter to it.
func (s *Segment) Near(p *cells.Probe) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	g := s.gather()
	s.boxes.Near(p, func(cell uint32) {
		known := len(g.legs)
		g.add(s, cell)
		for _, l := range s.eachLeg(g.legs[known:]) {
			for rows := l.within(p.Reach()); rows != 0; rows &= rows - 1 {
				row := uint(bits.TrailingZeros(rows))
				p.Consider(l.id(), l.time(row), l.pos(row))
			}
		}
	})
	g.done()
	return nil
}
