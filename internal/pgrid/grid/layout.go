package grid

import (
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
)

// The layers of the present. No one cell size suits both a city and the land round
// it, so a crowded block has small cells with large pages, and the rest large cells
// with small pages. A query reads every layer, so where an object is filed affects
// only speed.
const (
	town = iota
	country
	piled
)

// A layout is one way of filing objects into cells. Its design never changes and its
// memory only grows, so to retune or to shrink is to move to a new one.
type layout struct {
	*cell.Grid
	size       cell.Size   // of the forecast's cells, or that would suit them
	piles      []pile      // the present's
	projection *projection // the forecast's
	// perObject is the bytes that an object took when all had just moved in, or 0.
	perObject atomic.Int64
	unwanted  atomic.Bool // by Shrink
}

// A pile is a position on which thousands of objects stand, as trackers without a
// fix do. No cell size parts them, and a search for neighbours wants those with the
// least IDs. So a pile has cells of its own, by ID.
type pile struct {
	pos   fixed.Pos
	cells []cell.Page
	ends  []geo.ID // ascending; cell i has the IDs up to ends[i], and the last one the rest
}

// A design says what a layout of the present is to be.
type design struct {
	town, country cell.Size
	lonely        int         // the objects that a cell of the country will hold
	blocks        []fixed.Pos // a position in each block of the town
	piles         []pile      // without cells
}

func (c *Core) newLayout(d design) *layout {
	l := &layout{piles: d.piles, size: cell.Size{X: (d.town.X + d.country.X) / 2, Y: (d.town.Y + d.country.Y + 1) / 2}}
	l.Grid = cell.New(c.config.Nodes,
		cell.Plan{Size: d.town, Expected: townCell},
		cell.Plan{Size: d.country, Expected: d.lonely},
		cell.Plan{Expected: sampleStride})
	arena := l.Arena(0) // Its writer does not know of the layout yet.
	for _, p := range d.blocks {
		l.Layer(town).Reserve(arena, p)
	}
	for i := range l.piles {
		for p := &l.piles[i]; len(p.cells) <= len(p.ends); {
			p.cells = append(p.cells, l.Layer(piled).NewCell(arena))
		}
	}
	return l
}

func (l *layout) pileAt(pos fixed.Pos) *pile {
	for i := range l.piles {
		if l.piles[i].pos == pos {
			return &l.piles[i]
		}
	}
	return nil
}

// stays reports whether an object that goes from one position to another, either of
// which may be Nowhere, can keep its slot.
func (l *layout) stays(slot cell.Slot, from, to fixed.Pos) bool {
	return l.SameCell(slot, from, to) && slot != 0 && to != fixed.Nowhere && (l.piles == nil || from == to || l.pileAt(to) == nil)
}

// route makes m the move that files an object at a position, but for its spot.
func (l *layout) route(m *move, id geo.ID, pos fixed.Pos) {
	m.id, m.pos, m.link, m.cell = id, pos, cell.Link{}, 0
	if p := l.pileAt(pos); p != nil {
		i, _ := slices.BinarySearch(p.ends, id)
		m.layer, m.cell = l.Layer(piled), p.cells[i]
	} else {
		m.layer, m.link = l.locate(pos)
	}
}

// locate returns the layer that has the cell of a position, and the link to that cell.
func (l *layout) locate(pos fixed.Pos) (*cell.Layer, cell.Link) {
	if link := l.Layer(town).Find(pos); link.Exists() {
		return l.Layer(town), link
	}
	return l.Layer(country), l.Layer(country).Find(pos)
}

// isBloated reports whether the objects have left so many empty cells and slots
// behind that moving them all is worth it.
func (l *layout) isBloated(objects int) bool {
	const slack, leastPerObject = 4 << 20, 48
	return l.unwanted.Load() || l.Bytes() > slack+int64(objects)*max(2*l.perObject.Load(), leastPerObject)
}
