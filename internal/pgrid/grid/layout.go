package grid

import (
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// The layers of the present. No one cell size suits both a city and the land round
// it, so a crowded block has small cells with large pages, and the rest large cells
// with small pages. A query reads every layer, so where an object is put affects
// only speed.
const (
	dense = iota
	sparse
	hotspotLayer
)

// A layout is one way of dividing objects into cells. Its spec never changes and its
// memory only grows, so to retune or to shrink is to move to a new one.
type layout struct {
	*cell.Grid
	spec       *layoutSpec // of the present, or of the present that the forecast was made for
	hotspots   []hotspot   // the present's
	projection *projection // the forecast's
	// perObject is the bytes that an object took when all had just moved in, or 0.
	perObject atomic.Int64
	unwanted  atomic.Bool // by Shrink
}

// A hotspot is a position on which thousands of objects stand, as trackers without a
// fix do. No cell size parts them, and a search for neighbours wants those with the
// least IDs. So a hotspot has cells of its own, by ID.
type hotspot struct {
	pos   fixed.Pos
	cells []cell.Page
	ends  []geo.ID // ascending; cell i has the IDs up to ends[i], and the last one the rest
}

// A layoutSpec says what a layout of the present is to be.
type layoutSpec struct {
	dense, sparse cell.Plan
	blocks        []fixed.Pos // a position in each block of the dense layer
	hotspots      []hotspot   // without cells
}

// newLayout returns an empty layout of the present, to follow old if that is not nil.
func (c *Core) newLayout(old *layout, d layoutSpec) *layout {
	l := &layout{hotspots: d.hotspots, spec: &d}
	l.Grid = cell.New(old.cells(), &c.handles, c.config.Nodes, d.dense, d.sparse, cell.Plan{Expected: sampleStride})
	arena := l.Layer(dense).Arena(0)
	for _, p := range d.blocks {
		l.Layer(dense).Reserve(arena, p)
	}
	for i := range l.hotspots {
		for p := &l.hotspots[i]; len(p.cells) <= len(p.ends); {
			p.cells = append(p.cells, l.Layer(hotspotLayer).NewCell(arena))
		}
	}
	return l
}

func (l *layout) cells() *cell.Grid {
	if l == nil {
		return nil
	}
	return l.Grid
}

func (l *layout) hotspotAt(pos fixed.Pos) *hotspot {
	for i := range l.hotspots {
		if l.hotspots[i].pos == pos {
			return &l.hotspots[i]
		}
	}
	return nil
}

// stays reports whether an object that goes to a position, which may be Nowhere, has a
// slot that it can keep.
func (l *layout) stays(r *object.Record, to fixed.Pos) bool {
	from := r.Pos()
	return l.SameCell(r.Layer(), from, to) && max(from, to) != fixed.Nowhere && (l.hotspots == nil || from == to || l.hotspotAt(to) == nil)
}

// route makes m the move that puts an object at a position, but for its shard and record.
func (l *layout) route(m *move, id geo.ID, pos fixed.Pos) {
	m.id, m.pos, m.link, m.cell = id, pos, cell.Link{}, 0
	if p := l.hotspotAt(pos); p != nil {
		i, _ := slices.BinarySearch(p.ends, id)
		m.layer, m.cell = l.Layer(hotspotLayer), p.cells[i]
	} else {
		m.layer, m.link = l.locate(pos)
	}
}

// locate returns the layer of the present that has the cell of a position, and the link to that cell.
func (l *layout) locate(pos fixed.Pos) (*cell.Layer, cell.Link) { return l.locateFrom(dense, pos) }

// locateFrom is locate in any dense layer and the sparse one after it.
func (l *layout) locateFrom(first uint8, pos fixed.Pos) (*cell.Layer, cell.Link) {
	if link := l.Layer(first).Find(pos); link.Exists() {
		return l.Layer(first), link
	}
	return l.Layer(first + 1), l.Layer(first + 1).Find(pos)
}

// slackBytes of pages are never worth a review or a rebuild.
const slackBytes = 256 << 10

// isBloated reports whether the objects have left so many empty cells and slots
// behind that moving them all is worth it.
func (l *layout) isBloated(objects int) bool {
	const leastPerObject = 48
	return l.unwanted.Load() || l.Bytes() > slackBytes+int64(objects)*max(2*l.perObject.Load(), leastPerObject)
}
