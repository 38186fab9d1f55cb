package shape

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// This file builds a polygon's index, after PISTON: a region quadtree with a fan-out
// of 4 by 4, whose cells are inside, outside or on the edge. A cell with many edges is
// split.
//
// An edge cell lists, ring by ring, the edges that touch it, and whether the ring
// encloses its south-west corner. The ring encloses any other point of the cell
// if that differs by the parity of the listed edges between the two.
//
// Symbolic perturbation keeps that parity well defined: every point is taken to lie an
// infinitesimal east of where it is, and a far smaller one north. It is then on no
// edge and level with no vertex. Whether the true point is on an edge is tested
// separately.
//
// Without the cells every test reads every edge. A range query then takes as long for
// 5 vertices, 5 times as long for 50 and 75 times for 1,000. With the borders of
// countries, range queries, fence tests and visits all take over 10 times as long.
// The fast paths of package zone cannot serve instead: they hold only one small ring,
// and neither relate a Rect nor clip a line.

const (
	fanBits = 2
	fan     = 1 << fanBits

	// leafEdges is how many edges a cell may hold without being split. The few
	// cells near the root take most look-ups, so they are split sooner.
	leafEdges, leafEdgesPerDepth = 8, 2
	// refsPerEdge bounds memory where splitting does not part the edges: the
	// spokes of a star, or a ring that retraces itself.
	refsPerEdge = 24
)

// A cell is outside, inside, the index of a branch from firstBranch up, or the
// complement of the index of a leaf.
type cell int32

const (
	outside cell = iota
	inside
	firstBranch
)

// A branch is a split cell, row by row from the south-west: one cache line.
type branch [fan * fan]cell

// An indexRange is the elements from first up to end of some slice.
type indexRange struct {
	first, end uint32
}

// A run is the edges of one ring that touch one cell. Runs are in the order of
// their rings. A part's outline has no run where it encloses the whole cell.
type run struct {
	indexRange // of the edgeRefs
	ring, part uint32
	hole       bool
	odd        bool // the ring encloses the cell's corner
}

// A tile is where a cell lies. Its side is 1<<scale steps, and it is closed, so
// that neighbours share a border.
type tile struct {
	corner XY
	scale  uint
}

func (t tile) frame() frame {
	side := float64(int64(1) << t.scale)
	return frame{t.corner.X, t.corner.Y, t.corner.X + side, t.corner.Y + side}
}

func (t tile) child(i int) tile {
	scale := t.scale - fanBits
	return tile{XY{t.corner.X + float64(int64(i%fan)<<scale), t.corner.Y + float64(int64(i/fan)<<scale)}, scale}
}

// children returns a bit for each child that f, which meets t, touches.
func (t tile) children(f frame) uint16 {
	perStep := 1 / float64(int64(1)<<(t.scale-fanBits))
	between := func(lo, hi float64) (first, last int) {
		return int(max(math.Ceil(lo*perStep)-1, 0)), int(min(hi*perStep, fan-1))
	}
	west, east := between(f.west-t.corner.X, f.east-t.corner.X)
	south, north := between(f.south-t.corner.Y, f.north-t.corner.Y)
	return uint16((2<<east - 1<<west) * ((fan*fan<<(fan*north) - 1<<(fan*south)) / (fan*fan - 1)))
}

// leftOf reports whether p, perturbed, is to the left of s.
func (s Line) leftOf(p XY) bool {
	if side := s.side(p); side != 0 {
		return side > 0
	}
	return s.To.Y < s.From.Y || s.To.Y == s.From.Y && s.To.X > s.From.X
}

// crosses reports whether s crosses the way from corner east and then north to p
// an odd number of times.
func (s Line) crosses(corner, p XY) bool {
	level := (s.From.Y <= corner.Y) != (s.To.Y <= corner.Y)
	plumb := (s.From.X <= p.X) != (s.To.X <= p.X)
	if !level && !plumb {
		return false
	}
	turn := s.leftOf(XY{p.X, corner.Y})
	return (level && s.leftOf(corner) != turn) != (plumb && s.leftOf(p) != turn)
}

// crossesFast is crosses without a branch to mispredict. It is not sure where a point
// of the way may be in line with s.
func (s *Line) crossesFast(corner, p XY) (crossed, sure bool) {
	dx, dy := s.To.X-s.From.X, s.To.Y-s.From.Y
	south, north := float64(dx*(corner.Y-s.From.Y)), float64(dx*(p.Y-s.From.Y))
	west, east := float64(dy*(corner.X-s.From.X)), float64(dy*(p.X-s.From.X))
	atCorner, atTurn, atP := south-west, south-east, north-east
	differ := func(a, b float64) uint64 { return math.Float64bits(a) ^ math.Float64bits(b) } // in the sign bit
	level := differ(corner.Y-s.From.Y, corner.Y-s.To.Y) & differ(atCorner, atTurn)
	plumb := differ(p.X-s.From.X, p.X-s.To.X) & differ(atTurn, atP)
	return (level^plumb)>>63 != 0, atCorner*atTurn*atP != 0
}

// A pendingCell is the runs of a cell that is being built, with their edge references.
type pendingCell struct {
	runs     []run
	edgeRefs []uint32
	covered  bool // a part covers the whole cell
}

func (d *pendingCell) edges(r run) []uint32 { return d.edgeRefs[r.first:r.end] }

// add ends the run of a ring whose edges have been appended to edgeRefs, and
// reports whether the ring leaves anything of its part in the cell.
func (d *pendingCell) add(r run, first int) bool {
	if len(d.edgeRefs) == first {
		return r.odd != r.hole
	}
	r.indexRange = indexRange{uint32(first), uint32(len(d.edgeRefs))}
	d.runs = append(d.runs, r)
	return true
}

// fill sets d from the runs of its parent cell. The function filter appends the edges
// of run i that touch the cell, and returns its parity.
func (d *pendingCell) fill(runs []run, filter func(i int) bool) {
	d.runs, d.edgeRefs, d.covered = d.runs[:0], d.edgeRefs[:0], false
	for i := 0; i < len(runs) && !d.covered; {
		kept, listed, alive := len(d.runs), len(d.edgeRefs), true
		for part := runs[i].part; i < len(runs) && runs[i].part == part; i++ {
			if alive {
				r, first := runs[i], len(d.edgeRefs)
				r.odd = filter(i)
				alive = d.add(r, first)
			}
		}
		if !alive {
			d.runs, d.edgeRefs = d.runs[:kept], d.edgeRefs[:listed]
		}
		d.covered = alive && len(d.runs) == kept
	}
}

// A workCounter counts the work of a build, in edges read, and polls for cancellation.
type workCounter struct {
	stopped func() bool // may be nil
	credit  int
	over    bool
}

// spend comes before some work, and reports whether to go on.
func (m *workCounter) spend(edges int) bool {
	const pollEvery = 1 << 14 // under a millisecond
	if m.credit -= edges; m.credit < 0 && !m.over {
		m.credit, m.over = pollEvery, m.stopped != nil && m.stopped()
	}
	return !m.over
}

// A builder holds the pending cells of one branch for each depth, to reuse their memory.
type builder struct {
	*polygon
	workCounter
	corridor *corridor // if not nil, the cells away from it are left outside
	pending  []*[fan * fan]pendingCell
	touched  []uint16 // for each edge reference of the cell being split, the children that it touches
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// pooledEdges is the size of polygon up to which a builder's pending cells are worth keeping.
const pooledEdges = 1 << 10

// newPolygon indexes a checked polygon. Its only error is [query.ErrStopped].
func newPolygon(space *fixed.Space, g geo.Polygon, stopped func() bool) (*polygon, error) {
	work := workCounter{stopped: stopped}
	rings := readRings(space, g, &work)
	if work.over {
		return nil, query.ErrStopped
	}
	p := &polygon{space: space}
	f := extent(space, rings)
	p.set(space, f.west, f.south, f.east, f.north)
	p.tile = tile{XY{f.west, f.south}, uint(bits.Len64(uint64(max(f.east-f.west, f.north-f.south))))}

	runs := make([]run, len(rings))
	for i, r := range rings {
		runs[i] = run{ring: uint32(i), part: r.part, hole: r.hole}
		p.holed = p.holed || r.hole
	}
	var root pendingCell
	p.edges = slices.Grow(p.edges, countVertices(g))
	root.fill(runs, func(i int) bool { return work.spend(len(rings[i].edges)) && p.adopt(&root, rings[i]) })
	b := builders.Get().(*builder)
	b.polygon, b.workCounter = p, work
	if p.root = b.buildRoot(&root); p.largestLeaf >= crowdedLeaf {
		p.whole = &pendingCell{runs: root.runs, edgeRefs: root.edgeRefs}
	}
	over := b.over
	if len(p.edges) <= pooledEdges {
		b.polygon, b.workCounter = nil, workCounter{}
		builders.Put(b)
	}
	if over {
		return nil, query.ErrStopped
	}
	return p, nil
}

// adopt lists the edges of r that lie over the window, and reports whether r
// encloses the window's corner, by a ray to the south.
func (p *polygon) adopt(root *pendingCell, r ring) bool {
	odd, corner := r.capsSouth, p.tile.corner
	column := window{frame: frame{p.west, -farthest, p.east, farthest}, wraps: p.wraps}
	for _, edge := range r.edges {
		for shift, last := column.turns(edge.frame()); shift <= last; shift += fixed.EarthWidth {
			e := edge.shifted(shift)
			if (e.From.X <= corner.X) != (e.To.X <= corner.X) && e.leftOf(corner) == (e.From.X < e.To.X) {
				odd = !odd
			}
			if e.touches(p.frame) {
				root.edgeRefs = append(root.edgeRefs, uint32(len(p.edges)))
				p.edges = append(p.edges, e)
			}
		}
	}
	return odd
}

func (b *builder) buildRoot(d *pendingCell) cell {
	return b.build(d, b.tile, 0, refsPerEdge*len(d.edgeRefs))
}

// build returns the cell for d, whose leaves may hold budget edge references in all.
// Once the build is stopped, the cell means nothing.
func (b *builder) build(d *pendingCell, at tile, depth, budget int) cell {
	switch {
	case d.covered:
		return inside
	case len(d.runs) == 0 || b.over:
		return outside
	case len(d.edgeRefs) <= min(leafEdges, leafEdgesPerDepth*depth) || at.scale < fanBits:
		return b.leaf(d)
	}
	if depth == len(b.pending) {
		b.pending = append(b.pending, new([fan * fan]pendingCell))
	}
	children := b.pending[depth]
	edgeRefs := b.split(d, at, children)
	if edgeRefs > budget {
		return b.leaf(d)
	}
	index := len(b.branches)
	b.branches = append(b.branches, branch{})
	for i := range children {
		share := int(int64(budget) * int64(len(children[i].edgeRefs)) / int64(max(edgeRefs, 1)))
		child := b.build(&children[i], at.child(i), depth+1, share)
		b.branches[index][i] = child
	}
	return firstBranch + cell(index)
}

// split fills in the children of d and returns how many edge references they have.
func (b *builder) split(d *pendingCell, at tile, children *[fan * fan]pendingCell) (edgeRefs int) {
	b.touched = b.touched[:0]
	for _, id := range d.edgeRefs {
		if !b.spend(1) {
			return 0
		}
		e := b.edges[id]
		touched := at.children(e.frame())
		if touched&(touched-1) != 0 {
			for rest := touched; rest != 0; rest &= rest - 1 {
				if i := bits.TrailingZeros16(rest); !e.touches(at.child(i).frame()) {
					touched &^= 1 << i
				}
			}
		}
		b.touched = append(b.touched, touched)
	}
	for i := range children {
		child, corner := &children[i], at.child(i).corner
		if !b.needs(at.child(i)) || !b.spend(len(d.edgeRefs)) {
			child.fill(nil, nil)
			continue
		}
		// The way to the child's corner runs along the bottom row and up its column.
		way := uint16(1<<(i%fan+1)-1) | 0x1111<<(i%fan)
		child.fill(d.runs, func(r int) bool {
			odd := d.runs[r].odd
			for j := d.runs[r].first; j < d.runs[r].end; j++ {
				if b.touched[j]&way != 0 && b.edges[d.edgeRefs[j]].crosses(at.corner, corner) {
					odd = !odd
				}
				if b.touched[j]>>i&1 != 0 {
					child.edgeRefs = append(child.edgeRefs, d.edgeRefs[j])
				}
			}
			return odd
		})
		edgeRefs += len(child.edgeRefs)
	}
	return edgeRefs
}

func (b *builder) leaf(d *pendingCell) cell {
	first := len(b.runs)
	b.largestLeaf = max(b.largestLeaf, len(d.edgeRefs))
	for _, r := range d.runs {
		edges := d.edges(r)
		r.indexRange = indexRange{uint32(len(b.edgeRefs)), uint32(len(b.edgeRefs) + len(edges))}
		b.runs, b.edgeRefs = append(b.runs, r), append(b.edgeRefs, edges...)
	}
	b.leaves = append(b.leaves, indexRange{uint32(first), uint32(len(b.runs))})
	return ^cell(len(b.leaves) - 1)
}
