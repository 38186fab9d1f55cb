package hilbertb

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bplus"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/hilbert"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

var firstOrder = index.Parameter{Name: "order", Usage: "order of the curve at which a new cell is made", Default: 4, Min: 1, Max: finest, Whole: true}

// Kind is the dynamic Hilbert B+-tree.
var Kind = index.Kind{
	Name:       "hilbert-b-tree",
	Summary:    "a B+-tree on disk of Hilbert cells that are refined where pages overflow",
	Answers:    index.Range | index.Future,
	OnRequest:  true,
	Parameters: []index.Parameter{firstOrder, pages.Size, pages.Share},
	Open: func(c index.Config) (index.Index, error) {
		t := &tree{
			Buffer: pages.Open(c), grid: hilbert.Grid{Bounds: index.Rect(c.Bounds), Order: finest}, firstOrder: firstOrder.IntIn(c),
			pageSize: pages.Capacity(c, moving.PathBytes), silence: geo.Time(c.Silence.Milliseconds()), first: geo.MaxTime, now: geo.MinTime,
		}
		t.Search, t.cells = t.search, bplus.New[*cell](pages.Capacity(c, keyBytes), pages.Capacity(c, keyBytes), t.Buffer)
		t.objects = index.NewTable[fixed.State](&t.Memory, c.Objects)
		return t.Opened(t)
	},
}

const (
	// finest is the order at which places are counted.
	finest = 22
	// keyBytes is an order, a place and a page number.
	keyBytes = 12
	// windowOrder bounds the cells into which a window is cut, as the order of a square.
	windowOrder = 4
)

// A square is a cell of the curve of some order, by the first of its places.
type square struct {
	first uint64
	order int
}

func squareOf(place uint64, order int) square {
	shift := 2 * (finest - order)
	return square{place >> shift << shift, order}
}

func (s square) key() bplus.Key { return bplus.Key{Place: s.first, ID: geo.ID(s.order)} }

func (s square) covers(place uint64) bool { return squareOf(place, s.order) == s }

// A cell is a square that has a key. All of its points, of which it has one or more, are on one page.
type cell struct {
	square
	page   *page
	points int
}

type point struct {
	path  motion.Path
	place uint64
	cell  *cell
}

type page struct {
	moving.List[point]
	cells  []*cell
	disk   pages.Chain // one page, unless a cell of the finest order overflows
	readBy int         // the last query
}

type tree struct {
	index.Memory
	*pages.Buffer
	moving.Search
	grid                 hilbert.Grid
	firstOrder, pageSize int
	cells                *bplus.Tree[*cell]
	objects              index.Table[fixed.State]

	spread              moving.Spread
	silence, first, now geo.Time
	queries             int
	runs                []hilbert.Run
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		row := index.Row(&batch[i])
		state, added := t.objects.At(row.ID)
		if added {
			*state = index.Absent
		} else {
			t.remove(row.ID, t.grid.Place(state.Row.Pos))
		}
		index.Advance(state, row)
		path := motion.Of(fixed.Earth, *state)
		t.spread, t.first, t.now = t.spread.With(moving.SpreadOf(&path)), min(t.first, row.Time), max(t.now, row.Time)
		t.insert(row.ID, path)
		t.Done()
	}
	return nil
}

// owner returns the finest cell, up to an order, that covers a place. It may be nil.
func (t *tree) owner(place uint64, order int) *cell {
	for order >= 0 {
		_, c, ok := t.cells.Floor(squareOf(place, order).key())
		if !ok || c.covers(place) {
			return c
		}
		// Any owner comes before c, and so covers it too.
		order = finest - (bits.Len64(c.first^place)+1)/2
	}
	return nil
}

func (t *tree) insert(id geo.ID, path motion.Path) {
	place := t.grid.Place(path.Pos)
	c := t.owner(place, finest)
	if c == nil {
		c = t.open(place)
	}
	p := c.page
	p.Add(id, point{path, place, c})
	c.points++
	if len(p.IDs) > t.pageSize {
		t.relieve(p)
	}
	p.disk.Resize(t.Buffer, len(p.IDs), t.pageSize)
	t.Write(p.disk[len(p.disk)-1])
}

// open makes a cell for a place that has none, on the page of the cell before it. With
// two siblings there, it makes their parent instead.
func (t *tree) open(place uint64) *cell {
	s, p := squareOf(place, t.firstOrder), new(page)
	if _, before, ok := t.cells.Floor(s.key()); ok {
		p = before.page
	}
	parent := squareOf(place, s.order-1)
	siblings := slices.DeleteFunc(slices.Clone(p.cells), func(c *cell) bool { return c.order != s.order || !parent.covers(c.first) })
	if len(siblings) < 2 {
		return t.addCell(p, s)
	}
	merged := t.addCell(p, parent)
	for i := range p.Values {
		if v := &p.Values[i]; slices.Contains(siblings, v.cell) {
			t.transfer(v, merged)
		}
	}
	return merged
}

func (s square) child(place uint64) square { return squareOf(place, s.order+1) }

func (t *tree) addCell(p *page, s square) *cell {
	c := &cell{square: s, page: p}
	p.cells = append(p.cells, c)
	t.cells.Insert(s.key(), c)
	return c
}

// transfer gives a point to another cell of its page.
func (t *tree) transfer(v *point, to *cell) {
	t.leave(v.cell)
	v.cell, to.points = to, to.points+1
}

// leave counts a point out of a cell, which goes with its last.
func (t *tree) leave(c *cell) {
	if c.points--; c.points == 0 {
		t.cells.Remove(c.key())
		c.page.cells = slices.DeleteFunc(c.page.cells, func(o *cell) bool { return o == c })
	}
}

func (t *tree) remove(id geo.ID, place uint64) {
	c := t.owner(place, finest)
	p, slot := c.page, c.page.Find(id)
	t.Write(p.disk[slot/t.pageSize])
	p.Remove(slot)
	p.disk.Resize(t.Buffer, len(p.IDs), t.pageSize)
	t.leave(c)
}

// read visits, once each, the pages of the cells that meet a window.
func (t *tree) read(window fixed.Rect, visit func(*page)) {
	t.queries++
	open := func(c *cell) {
		if p := c.page; p.readBy != t.queries {
			p.readBy = t.queries
			p.disk.Read(t.Buffer)
			visit(p)
		}
	}
	w := t.grid.Window(window)
	coarser := max(bits.Len(uint(max(w.East-w.West, w.North-w.South)))-windowOrder, 0)
	w = index.Window{West: w.West >> coarser, South: w.South >> coarser, East: w.East >> coarser, North: w.North >> coarser}
	t.runs = hilbert.AppendRuns(t.runs[:0], w, finest-coarser, 0)
	cursor := t.cells.Cursor()
	for _, r := range t.runs {
		first, last := r.First<<(2*coarser), (r.Last+1)<<(2*coarser)-1
		// The cells that begin before the run and reach into it are nested.
		for c := t.owner(first, finest-coarser); c != nil; c = t.owner(first, c.order-1) {
			if open(c); c.covers(last) {
				break
			}
		}
		cursor.Scan(first, last, func(_ []bplus.Key, cells []*cell) {
			for _, c := range cells {
				open(c)
			}
		})
	}
	t.Done()
}

func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	t.read(rect, func(p *page) {
		for i := range p.Values {
			if rect.Contains(p.Values[i].path.Pos) {
				dst = append(dst, p.IDs[i])
			}
		}
	})
	return dst, nil
}

func (t *tree) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	t.read(q.Enlarge(t.spread, t.now).Union(q.Enlarge(t.spread, max(t.first, t.now-t.silence))), func(p *page) {
		for i := range p.Values {
			if q.Passes(&p.Values[i].path) {
				dst = append(dst, p.IDs[i])
			}
		}
	})
	return dst
}
