package segment

import (
	"math/bits"
	"runtime/debug"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
)

// Cells appends the cells that the window touches.
func (s *Segment) Cells(dst []boxtree.Hit, w *boxtree.Window) (_ []boxtree.Hit, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	return s.boxes.Search(dst, w), nil
}

// IDs appends the objects that have a report in the window in one of the cells,
// some of them more than once. A cell inside the window is answered from its
// bitmap alone; for the others the rows are checked, in time as well as place.
func (s *Segment) IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) (_ []geo.ID, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	u := s.newUnion()
	for _, hit := range hits {
		if hit.Inside {
			u.add(s, hit.Cell)
		}
	}
	certain := len(u.chunks)
	for _, hit := range hits {
		if !hit.Inside {
			u.add(s, hit.Cell)
		}
	}
	n := len(dst)
	dst = slices.Grow(dst, len(u.chunks))[:n+len(u.chunks)]
	for i, ch := range s.eachChunk(u.chunks) {
		rows := uint(1)
		if i >= certain {
			if rows = ch.within(&w.Box); !w.IsBox() {
				rows = ch.admitted(rows, w)
			}
		}
		dst[n] = ch.id()
		n += int(-rows >> (bits.UintSize - 1))
	}
	u.done()
	return dst[:n], nil
}

// Passing is IDs for a query of where objects were at the window's end. If the chunk
// that has a report in the window also goes on past that end, it holds the object's last
// row by then, which is appended to rows in place of the ID.
func (s *Segment) Passing(rows []fixed.Row, ids []geo.ID, w *boxtree.Window, hits []boxtree.Hit) (_ []fixed.Row, _ []geo.ID, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	u := s.newUnion()
	for _, hit := range hits {
		u.add(s, hit.Cell)
	}
	for _, ch := range s.eachChunk(u.chunks) {
		inside := ch.within(&w.Box)
		if ch.admitted(inside, w) == 0 {
			continue
		}
		next := uint(bits.Len(inside))
		for next < ch.shape.rows() && ch.time(next) <= w.To {
			next++
		}
		if next < ch.shape.rows() {
			rows = append(rows, ch.row(next-1))
		} else {
			ids = append(ids, ch.id())
		}
	}
	u.done()
	return rows, ids, nil
}

// admitted returns those of the rows from the first on that is in the window's place.
func (ch *chunk) admitted(rows uint, w *boxtree.Window) uint {
	for rows != 0 && !w.Admits(ch.pos(uint(bits.TrailingZeros(rows)))) {
		rows &= rows - 1
	}
	return rows
}

// Near shows the probe every report that can matter to it.
func (s *Segment) Near(p *boxtree.Probe) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	u := s.newUnion()
	s.boxes.Near(p, func(cell uint32) {
		known := len(u.chunks)
		u.add(s, cell)
		for _, ch := range s.eachChunk(u.chunks[known:]) {
			for rows := ch.within(p.Reach()); rows != 0; rows &= rows - 1 {
				row := uint(bits.TrailingZeros(rows))
				p.Consider(ch.id(), ch.time(row), ch.pos(row))
			}
		}
	})
	u.done()
	return nil
}
