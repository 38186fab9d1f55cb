package persistent

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// entryBytes gives the dissertation's 50 entries in a page of 1 KB.
const entryBytes = 20

var (
	pprSplits  = splitsOf(50)
	leastLive  = index.Parameter{Name: "least-live", Usage: "the share of a node that must be alive; a copy with under twice that is merged", Default: 0.2, Min: 0.05, Max: 0.25}
	splitAbove = index.Parameter{Name: "split-above", Usage: "the share of a node above which a copy is split", Default: 0.8, Min: 0.5, Max: 0.9}
)

// PPRTree describes [NewPPRTree].
var PPRTree = index.Kind{
	Name: "ppr-tree", Summary: "a partially persistent R-tree of a known history, with greedy splits", Experiment: "persistent",
	Parameters: []index.Parameter{pprSplits, leastLive, splitAbove, pages.Size, pages.Share},
}

// A Tree finds who was in a place, for one thread.
type Tree interface {
	index.PageCounter
	// Build is called once.
	Build(*History)
	Search(dst []geo.ID, q Query) []geo.ID
}

type pprTree struct {
	*pages.Buffer
	answer
	splits                  float64
	capacity, least, divide int
	geometry                rtree.RStar
	roots                   []root

	// The rest is for building.
	now    geo.Time
	pieces []piece
	leaves []*node // by piece, while that is alive
}

// A root is that of the tree from some time until the next root's.
type root struct {
	since geo.Time
	*node
}

// A node has a box for each entry. The live ones come first.
type node struct {
	boxes   []fixed.Rect
	entries []entry
	live    int
	level   int
	parent  *node  // the one live node whose live entry it is
	visited uint64 // by that query
	page    pages.Page
}

// An entry is of a child, or else of a piece and its record.
type entry struct {
	lifetime
	child         *node
	piece, record int32
}

// NewPPRTree returns an empty PPR-tree.
func NewPPRTree(c index.Config) Tree {
	capacity := pages.Capacity(c, entryBytes)
	return &pprTree{
		Buffer: pages.Open(c), splits: pprSplits.In(c),
		capacity: capacity, least: max(int(leastLive.In(c)*float64(capacity)), 2), divide: int(splitAbove.In(c) * float64(capacity)),
	}
}

func (t *pprTree) Build(h *History) {
	t.answer, t.pieces, t.now = newAnswer(h), h.cut(t.splits), math.MinInt64
	t.leaves = make([]*node, len(t.pieces))
	t.setRoot(t.newNode(0))
	type event struct {
		time  geo.Time
		piece int32
	}
	starts, ends := make([]event, len(t.pieces)), make([]event, len(t.pieces))
	for i, p := range t.pieces {
		starts[i], ends[i] = event{p.start, int32(i)}, event{p.end, int32(i)}
	}
	for _, events := range [][]event{starts, ends} {
		slices.SortFunc(events, func(a, b event) int { return cmp.Compare(a.time, b.time) })
	}
	for len(starts) > 0 || len(ends) > 0 && ends[0].time != forever {
		if len(starts) == 0 || ends[0].time <= starts[0].time {
			t.now = ends[0].time
			t.remove(ends[0].piece)
			ends = ends[1:]
		} else {
			t.now = starts[0].time
			t.insert(starts[0].piece)
			starts = starts[1:]
		}
		t.Done()
	}
	t.pieces, t.leaves = nil, nil
}

func (t *pprTree) newNode(level int) *node {
	// A split adds two entries to a node that may be full.
	n := &node{level: level, boxes: make([]fixed.Rect, 0, t.capacity+2), entries: make([]entry, 0, t.capacity+2)}
	t.Create(&n.page)
	return n
}

func (t *pprTree) setRoot(n *node) {
	if last := len(t.roots) - 1; last >= 0 && t.roots[last].since == t.now {
		t.roots = t.roots[:last]
	}
	n.parent, t.roots = nil, append(t.roots, root{t.now, n})
}

func (n *node) swap(i, j int) {
	n.boxes[i], n.boxes[j] = n.boxes[j], n.boxes[i]
	n.entries[i], n.entries[j] = n.entries[j], n.entries[i]
}

// begin adds an entry whose lifetime starts now.
func (t *pprTree) begin(n *node, box fixed.Rect, e entry) {
	t.Write(&n.page)
	e.lifetime = lifetime{t.now, forever}
	n.boxes, n.entries = append(n.boxes, box), append(n.entries, e)
	n.swap(n.live, len(n.boxes)-1)
	if n.live++; e.child != nil {
		e.child.parent = n
	} else {
		t.leaves[e.piece] = n
	}
}

// end closes a live entry. One that began at this instant was never visible, and is dropped.
func (t *pprTree) end(n *node, slot int) {
	t.Write(&n.page)
	n.live--
	n.swap(slot, n.live)
	if n.entries[n.live].end = t.now; n.entries[n.live].start == t.now {
		n.boxes, n.entries = slices.Delete(n.boxes, n.live, n.live+1), slices.Delete(n.entries, n.live, n.live+1)
	}
}

func (t *pprTree) insert(piece int32) {
	n, box := t.roots[len(t.roots)-1].node, t.pieces[piece].box
	for n.level > 0 {
		t.Read(&n.page)
		i := t.geometry.Choose(n.boxes[:n.live], box, n.level == 1)
		if !n.boxes[i].Covers(box) {
			t.Write(&n.page)
			n.boxes[i] = n.boxes[i].Union(box)
		}
		n = n.entries[i].child
	}
	t.begin(n, box, entry{piece: piece, record: t.pieces[piece].record})
	t.settle(n)
}

func (t *pprTree) remove(piece int32) {
	leaf := t.leaves[piece]
	for n := leaf.parent; n != nil; n = n.parent {
		t.Read(&n.page)
	}
	t.end(leaf, slices.IndexFunc(leaf.entries, func(e entry) bool { return e.piece == piece }))
	t.settle(leaf)
}

// settle replaces a node that is overfull or has too few live entries, and then its ancestors.
func (t *pprTree) settle(n *node) {
	for len(n.entries) > t.capacity || n.parent != nil && n.live < t.least {
		n = t.versionSplit(n)
	}
	if n.parent == nil && n.level > 0 && n.live == 1 {
		t.setRoot(n.entries[0].child)
		t.end(n, 0)
	}
}

// versionSplit copies a node's live entries to one or two new nodes, with a sibling's if they
// are few. It returns the node that has changed above them, or else the new root.
func (t *pprTree) versionSplit(n *node) *node {
	parent := n.parent
	boxes, entries := t.retire(n, nil, nil)
	if parent != nil && len(boxes) < 2*t.least {
		boxes, entries = t.retire(parent.entries[closest(parent.boxes[:parent.live], rtree.Hull(boxes))].child, boxes, entries)
	}
	copies := []*node{t.newNode(n.level)}
	if len(boxes) <= t.divide {
		for i, e := range entries {
			t.begin(copies[0], boxes[i], e)
		}
	} else {
		copies = append(copies, t.newNode(n.level))
		order, cut := t.geometry.Split(boxes, max(2*len(boxes)/5, t.least))
		for at, i := range order {
			t.begin(copies[min(at/cut, 1)], boxes[i], entries[i])
		}
	}
	if parent == nil {
		if len(copies) == 1 {
			t.setRoot(copies[0])
			return copies[0]
		}
		parent = t.newNode(n.level + 1)
		t.setRoot(parent)
	}
	for _, c := range copies {
		t.begin(parent, rtree.Hull(c.boxes), entry{child: c})
	}
	return parent
}

// retire ends a node and its live entries, and appends those.
func (t *pprTree) retire(n *node, boxes []fixed.Rect, entries []entry) ([]fixed.Rect, []entry) {
	boxes, entries = append(boxes, n.boxes[:n.live]...), append(entries, n.entries[:n.live]...)
	for n.live > 0 {
		t.end(n, n.live-1)
	}
	if n.parent != nil {
		t.end(n.parent, slices.IndexFunc(n.parent.entries, func(e entry) bool { return e.child == n }))
	}
	return boxes, entries
}

// closest returns which of the boxes has the least perimeter together with b.
func closest(boxes []fixed.Rect, b fixed.Rect) (best int) {
	least := math.Inf(1)
	for i, box := range boxes {
		if width, height := rtree.Sides(box.Union(b)); width+height < least {
			best, least = i, width+height
		}
	}
	return best
}

func (t *pprTree) Search(dst []geo.ID, q Query) []geo.ID {
	t.found = dst
	t.number++
	first := sort.Search(len(t.roots), func(i int) bool { return t.roots[i].since > q.From }) - 1
	for _, r := range t.roots[first:] {
		if r.since > q.To {
			break
		}
		t.search(r.node, &q)
	}
	t.Done()
	return t.found
}

// search reads a node once, though it may have several parents in the interval.
func (t *pprTree) search(n *node, q *Query) {
	if n.visited == t.number {
		return
	}
	n.visited = t.number
	t.Read(&n.page)
	for i, box := range n.boxes {
		switch e := &n.entries[i]; {
		case !rtree.Meets(box, q.Rect) || !e.meets(q.From, q.To):
		case e.child != nil:
			t.search(e.child, q)
		default:
			t.refine(e.record, q)
		}
	}
}
