package run

import (
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// Rows without an index are scanned in stretches of this many, which stand in
	// for cells. A stretch's hit is flagged with the bit scanned.
	stretch = 2048
	scanned = 1 << 31
	// Up to this many objects, a vector scan for each beats one pass with a set.
	fewObjects = 8
)

// Open reads a fragment while it is being filled, by scanning it. Each call sees
// at least the rows that were there when it started.
type Open struct {
	*fragment.Fragment
}

type scratch struct {
	matches []uint32
	wanted  track.Set
}

var scratches = sync.Pool{New: func() any { return new(scratch) }}

func boundsOf(c *fragment.Columns) boxtree.Box {
	from, to := track.NoTime.From, track.NoTime.To
	for _, t := range c.Times {
		from, to = min(from, t), max(to, t)
	}
	west, south, east, north := boxtree.Empty.West, boxtree.Empty.South, boxtree.Empty.East, boxtree.Empty.North
	for _, p := range c.Positions {
		if p != fixed.Nowhere {
			west, south, east, north = min(west, p.X()), min(south, p.Y()), max(east, p.X()), max(north, p.Y())
		}
	}
	return boxtree.Box{West: west, South: south, East: east, North: north, Span: track.Span{From: from, To: to}}
}

// Bounds returns a box that holds the rows: tight in time, and all of space.
func (o Open) Bounds() boxtree.Box {
	from, to := o.Span()
	return boxtree.NewWindow(nil, track.Span{From: from, To: to}).Box
}

// TightBounds scans the rows for the box round them.
func (o Open) TightBounds() boxtree.Box {
	c := o.Columns()
	return boundsOf(&c)
}

// Cells appends the fragment's stretches.
func (o Open) Cells(dst []boxtree.Hit, _ *boxtree.Window) ([]boxtree.Hit, error) {
	return appendStretches(dst, o.Len()), nil
}

func appendStretches(dst []boxtree.Hit, rows int) []boxtree.Hit {
	for start := 0; start < rows; start += stretch {
		dst = append(dst, boxtree.Hit{Cell: scanned | uint32(start)})
	}
	return dst
}

func stretchOf(hit boxtree.Hit, rows int) (start, end int) {
	start = int(hit.Cell &^ scanned)
	return start, min(start+stretch, rows)
}

// scan returns the rows of the stretch from start on that are in the box,
// counted from start.
func (s *scratch) scan(c *fragment.Columns, start int, b *boxtree.Box) []uint32 {
	end := min(start+stretch, len(c.IDs))
	s.matches = simd.Rows(s.matches[:0], c.Positions[start:end], c.Times[start:end], b.Rect(), b.From, b.To)
	return s.matches
}

// IDs appends the object of each report of the stretches that is in the window.
func (o Open) IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error) {
	s, c := scratches.Get().(*scratch), o.Columns()
	defer scratches.Put(s)
	for _, hit := range hits {
		start, _ := stretchOf(hit, len(c.IDs))
		for _, i := range s.scan(&c, start, &w.Box) {
			if row := start + int(i); w.Admits(c.Positions[row]) {
				dst = append(dst, c.IDs[row])
			}
		}
	}
	return dst, nil
}

// Near shows the probe every report that can matter to it.
func (o Open) Near(p *boxtree.Probe) error {
	s, c := scratches.Get().(*scratch), o.Columns()
	defer scratches.Put(s)
	for start := 0; start < len(c.IDs); start += stretch {
		for _, i := range s.scan(&c, start, p.Reach()) {
			row := start + int(i)
			p.Consider(c.IDs[row], c.Times[row], c.Positions[row])
		}
	}
	return nil
}

// Rows appends the rows of a part that are in the span.
func (o Open) Rows(dst []fixed.Row, part track.Part, span track.Span) ([]fixed.Row, error) {
	c := o.Columns()
	for i, id := range c.IDs {
		if part.Has(track.Key(id)) && span.Contains(c.Times[i]) {
			dst = append(dst, c.Row(i))
		}
	}
	return dst, nil
}

// each calls visit for each row in the span of each of the distinct objects,
// one object's in arrival order.
func (o Open) each(ids []geo.ID, span track.Span, visit func(object int, r fixed.Row)) {
	s, c := scratches.Get().(*scratch), o.Columns()
	defer scratches.Put(s)
	if len(ids) <= fewObjects {
		for object, id := range ids {
			s.matches = simd.Equal(s.matches[:0], c.IDs, id)
			for _, i := range s.matches {
				if span.Contains(c.Times[i]) {
					visit(object, c.Row(int(i)))
				}
			}
		}
		return
	}
	// A low load factor ends nearly every miss at the first probe.
	s.wanted.Reset(max(len(ids), min(8*len(ids), len(c.IDs)/8)))
	s.wanted.AddAll(ids)
	for i, t := range c.Times {
		if span.Contains(t) {
			if object := s.wanted.Index(c.IDs[i]); object >= 0 {
				visit(object, c.Row(i))
			}
		}
	}
}

// RowsOf appends the rows of the objects that are in the span.
func (o Open) RowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) ([]fixed.Row, error) {
	o.each(ids, span, func(_ int, r fixed.Row) { dst = append(dst, r) })
	return dst, nil
}

// Newest is as [Run.Newest].
func (o Open) Newest(found []fixed.Row, ids []geo.ID, span track.Span) error {
	o.each(ids, span, func(object int, r fixed.Row) {
		if r.Time >= found[object].Time {
			found[object] = r
		}
	})
	return nil
}
