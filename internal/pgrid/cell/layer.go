package cell

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// A Layer is a sparse set of equal cells.
type Layer struct {
	// root is the least node that covers the cells, so the walk to a cell is as
	// long as the data's extent needs, not the space's.
	root     atomic.Uint64
	size     Size
	expected atomic.Int32
	number   uint8
	arenas   []Arena
}

// A node has 8 x 8 children, row by row from the south-west: nodes, or cells if
// its level is 0.
type node struct {
	// occupied has a child's bit before the child is linked. The other order
	// would let a second writer find the child and finish an update in it that
	// queries cannot reach yet.
	occupied atomic.Uint64
	x, y     uint64 // its south-west cell
	level    uint8  // a child is 1<<level cells wide
	_        [103]byte
	children [64]atomic.Uint64
}

const levelStep = 3

// Size returns the size of a cell.
func (l *Layer) Size() Size { return l.size }

// Plan returns the size of a cell, and what it is now expected to hold.
func (l *Layer) Plan() Plan { return Plan{l.size, int(l.expected.Load())} }

// Expect revises that expectation, for the pages that are yet to be made.
func (l *Layer) Expect(objects int) { l.expected.Store(int32(objects)) }

// IsEmpty reports whether the layer has never had a block.
func (l *Layer) IsEmpty() bool { return l.root.Load() == 0 }

// Arena returns the arena on the grid's i-th memory node.
func (l *Layer) Arena(i int) *Arena { return &l.arenas[i] }

func (l *Layer) cellOf(p fixed.Pos) (x, y uint64) {
	return uint64(p.X()) >> (l.size.X & 63), uint64(p.Y()) >> (l.size.Y & 63)
}

func (n *node) covers(x, y uint64) bool { return ((x^n.x)|(y^n.y))>>((n.level+levelStep)&63) == 0 }

func childIndex(x, y uint64, level uint8) uint64 { return y>>(level&63)&7<<3 | x>>(level&63)&7 }

// A Link is the word of the directory that leads to a cell. The zero Link leads nowhere.
type Link struct {
	word *atomic.Uint64
}

// Exists reports whether the link's block does.
func (l Link) Exists() bool { return l.word != nil }

// Address returns where the link is.
func (l Link) Address() uintptr { return offheap.Address(l.word) }

// Cell returns the cell, or 0 if it does not exist.
func (l Link) Cell() Page {
	if l.word == nil {
		return 0
	}
	return Page(l.word.Load())
}

// Find returns the link to the cell of p without loading it, since that is the
// one step of the walk that tends to miss the cache.
func (l *Layer) Find(p fixed.Pos) Link {
	x, y := l.cellOf(p)
	at := l.root.Load()
	if at == 0 || !nodeAt(at).covers(x, y) {
		return Link{}
	}
	for level := nodeAt(at).level; level > 0; level -= levelStep {
		if at = nodeAt(at).child(childIndex(x, y, level)).Load(); at == 0 {
			return Link{}
		}
	}
	return Link{nodeAt(at).child(childIndex(x, y, 0))}
}

// Reserve makes the block of p, if need be, so that Find leads somewhere for all
// its cells. A writer that loses a race to link a node or a cell leaves its own
// unused in the arena.
func (l *Layer) Reserve(a *Arena, p fixed.Pos) { l.reserve(a, p) }

func (l *Layer) reserve(a *Arena, p fixed.Pos) *node {
	x, y := l.cellOf(p)
	n := l.rootOver(a, x, y)
	for n.level > 0 {
		i := childIndex(x, y, n.level)
		if n.children[i].Load() == 0 {
			n.link(i, newNode(a, x, y, n.level-levelStep))
		}
		n = nodeAt(n.children[i].Load())
	}
	return n
}

func (n *node) link(i, child uint64) {
	n.occupied.Or(1 << i)
	n.children[i].CompareAndSwap(0, child)
}

// Ensure returns the cell of p, which it makes if need be.
func (l *Layer) Ensure(a *Arena, p fixed.Pos) Page {
	x, y := l.cellOf(p)
	n, i := l.reserve(a, p), childIndex(x, y, 0)
	if n.children[i].Load() == 0 {
		n.link(i, uint64(l.NewCell(a)))
	}
	return Page(n.children[i].Load())
}

// NewCell returns a cell that is not in the directory.
func (l *Layer) NewCell(a *Arena) Page {
	return newPage(a, capacityFor(l.Plan().Expected), 0, l.number)
}

// rootOver raises the layer's root until it covers the cell.
func (l *Layer) rootOver(a *Arena, x, y uint64) *node {
	for root := &l.root; ; {
		at := root.Load()
		if at == 0 {
			root.CompareAndSwap(0, newNode(a, x, y, 0))
			continue
		}
		old := nodeAt(at)
		if old.covers(x, y) {
			return old
		}
		above := newNode(a, old.x, old.y, old.level+levelStep)
		i := childIndex(old.x, old.y, old.level+levelStep)
		nodeAt(above).occupied.Store(1 << i)
		nodeAt(above).children[i].Store(at)
		root.CompareAndSwap(at, above)
	}
}

// newNode makes the node of the given level that covers a cell.
func newNode(a *Arena, x, y uint64, level uint8) uint64 {
	at, _ := a.take(nodeSize)
	n, corner := nodeAt(at), ^uint64(0)<<(level+levelStep)
	n.x, n.y, n.level = x&corner, y&corner, level
	return at
}
