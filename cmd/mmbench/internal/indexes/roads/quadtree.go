package roads

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
)

var (
	quadtreeEpoch = epochOf(3600)
	direct        = index.Parameter{Name: "direct", Usage: "1 rebuilds a full grid of leaves at once, and 0 by insertions", Default: 1, Max: 1, Whole: true}
)

// Quadtree is the trajectory bucket quadtree.
var Quadtree = Method{
	Kind:  kind("trajectory-quadtree", "a quadtree over time and position, with a copy of an object in each leaf that it crosses", quadtreeEpoch, direct),
	Crowd: 25_000,
	open: func(l *lane) lineIndex {
		t := &quadtree{lane: l, disk: l.disk(motionBytes), root: new(quadrant)}
		t.rebuild()
		return t
	},
}

// A quadtree divides an epoch into columns and a road into rows. All tests are on the
// numbers of the finest ones, so that a node and its children agree despite rounding.
type quadtree struct {
	lane *lane
	disk
	epoch
	root       *quadrant
	rows       float64 // of the finest, and as many columns
	tick, rate float64 // seconds of a column, and rows in a metre
}

// A quadrant is a node. It starts at a finest column and row, and spans 1<<height of each.
type quadrant struct {
	column, row, height int
	children            *[4]quadrant // nil in a leaf
	bucket
}

func (n *quadrant) divide() {
	n.children = new([4]quadrant)
	for i := range n.children {
		h := n.height - 1
		n.children[i] = quadrant{column: n.column + i>>1<<h, row: n.row + i&1<<h, height: h}
	}
}

func (n *quadrant) leaves(visit func(*quadrant)) {
	if n.children == nil {
		visit(n)
		return
	}
	for i := range n.children {
		n.children[i].leaves(visit)
	}
}

func (t *quadtree) time(column int) float64 { return t.start + float64(float64(column)*t.tick) }

// row returns -1 before the road, and the number of rows beyond it.
func (t *quadtree) row(position float64) int {
	return int(math.Floor(min(max(position*t.rate, -1), t.rows)))
}

// crossed returns the rows that an object crosses in some columns, after its report.
func (t *quadtree) crossed(m Motion, column, height int) (first, last int) {
	from, to := max(t.time(column), m.Since), t.time(column+1<<height)
	if from > to {
		return -1, -1
	}
	low, high := m.span(from, to)
	return t.row(low), t.row(high)
}

func (t *quadtree) crosses(m Motion, n *quadrant) bool {
	first, last := t.crossed(m, n.column, n.height)
	return first < n.row+1<<n.height && last >= n.row
}

func (t *quadtree) insert(m Motion) { t.insertBelow(t.root, m) }

func (t *quadtree) insertBelow(n *quadrant, m Motion) {
	switch {
	case !t.crosses(m, n):
	case n.children != nil:
		for i := range n.children {
			t.insertBelow(&n.children[i], m)
		}
	case len(n.motions) < t.perPage || n.height == 0:
		t.add(&n.bucket, m)
	default:
		t.read(&n.bucket)
		motions := append(t.empty(&n.bucket), m)
		n.motions = nil
		n.divide()
		for _, m := range motions {
			t.insertBelow(n, m)
		}
	}
}

func (t *quadtree) remove(m Motion) { t.removeBelow(t.root, m) }

func (t *quadtree) removeBelow(n *quadrant, m Motion) {
	switch {
	case !t.crosses(m, n):
	case n.children == nil:
		t.take(&n.bucket, m.ID)
	default:
		for i := range n.children {
			t.removeBelow(&n.children[i], m)
		}
		t.merge(n)
	}
}

// merge makes one leaf of four that hold less than half a page together.
func (t *quadtree) merge(n *quadrant) {
	copies := 0
	for i := range n.children {
		if copies += len(n.children[i].motions); n.children[i].children != nil || copies >= t.perPage/2 {
			return
		}
	}
	for i := range n.children {
		t.read(&n.children[i].bucket)
		n.motions = append(n.motions, t.empty(&n.children[i].bucket)...)
	}
	slices.SortFunc(n.motions, func(a, b Motion) int { return cmp.Compare(a.ID, b.ID) })
	n.motions, n.children = slices.Compact(n.motions), nil
	t.fit(&n.bucket)
}

func (t *quadtree) advance() {
	if t.lane.now >= t.due {
		t.rebuild()
	}
}

// levels returns the depth at which so many evenly spread objects fit the leaves.
func (t *quadtree) levels(objects int) int { return bits.Len(uint(max(objects-1, 0) / t.perPage)) }

func (t *quadtree) rebuild() {
	t.root.leaves(func(n *quadrant) { t.empty(&n.bucket) })
	motions := t.lane.readAll()
	height := t.levels(cmp.Or(len(motions), t.lane.config.Objects)) + 1
	t.epoch, t.root, t.rows = t.lane.newEpoch(quadtreeEpoch), &quadrant{height: height}, float64(int(1)<<height)
	t.tick, t.rate = (t.end-t.start)/t.rows, t.rows/(t.lane.Length+1)
	if direct.IntIn(t.lane.config) == 1 {
		t.build(motions)
		return
	}
	for _, m := range motions {
		t.insert(m)
		t.buffer.Done()
	}
}

// build makes a full grid of leaves, and walks each motion through its columns. A leaf
// that overflows gets more pages.
func (t *quadtree) build(motions []Motion) {
	levels := t.levels(len(motions))
	for range levels {
		t.root.leaves((*quadrant).divide)
	}
	side, height := 1<<levels, t.root.height-levels
	grid := make([]*quadrant, side*side)
	t.root.leaves(func(n *quadrant) {
		grid[n.column>>height*side+n.row>>height], n.motions = n, make([]Motion, 0, min(len(motions), t.perPage))
	})
	for column := range side {
		for _, m := range motions {
			first, last := t.crossed(m, column<<height, height)
			for row := max(first>>height, 0); row <= min(last>>height, side-1); row++ {
				n := grid[column*side+row]
				n.motions = append(n.motions, m)
			}
		}
	}
	for _, n := range grid {
		t.fit(&n.bucket)
	}
}

func (t *quadtree) search(q query, found *answer) {
	if q.to > t.time(int(t.rows)) {
		found.filter(t.lane.readAll(), q)
		return
	}
	t.searchBelow(t.root, q, t.row(q.low), t.row(q.high), found)
}

func (t *quadtree) searchBelow(n *quadrant, q query, first, last int, found *answer) {
	switch side := 1 << n.height; {
	case first >= n.row+side || last < n.row || q.to < t.time(n.column) || q.from > t.time(n.column+side):
	case n.children == nil:
		found.filter(t.read(&n.bucket), q)
	default:
		for i := range n.children {
			t.searchBelow(&n.children[i], q, first, last, found)
		}
	}
}

func (t *quadtree) size() (records, pages int) {
	t.root.leaves(func(n *quadrant) { records, pages = records+len(n.motions), pages+len(n.chain) })
	return records, pages
}
