package cell

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/raw"
)

// Layers is the number of separate sets of cells in a Grid.
const Layers = 5

// MaxShift is the shift of a cell that is as wide as any space.
const MaxShift = 32

// A Size is a cell's width and height: 1<<X and 1<<Y steps. Powers of two turn
// "which cell" into a shift, and "the same cell" into a mask.
type Size struct {
	X, Y uint8
}

// A Grid is a sparse set of equal cells. Any number of writers, each with an
// arena of its own, may add cells while any number of readers walk them.
type Grid struct {
	size   Size
	coarse fixed.Pos // the bits of a position that name its cell
	// A root is the least node that covers its layer's cells, so the walk to a
	// cell is as long as the data's extent needs, not the space's.
	roots  [Layers]atomic.Uint64
	arenas []Arena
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

// New returns an empty grid, with an arena for a writer on each of the memory nodes.
func New(size Size, nodes []int) *Grid {
	g := &Grid{size: size, arenas: make([]Arena, len(nodes))}
	g.coarse = fixed.At(^uint32(0)<<size.X, ^uint32(0)<<size.Y)
	for i, node := range nodes {
		g.arenas[i].node = node
	}
	return g
}

// Size returns the size of a cell.
func (g *Grid) Size() Size { return g.size }

// Arena returns a writer's arena.
func (g *Grid) Arena(writer int) *Arena { return &g.arenas[writer] }

// Bytes returns the memory of the pages and nodes.
func (g *Grid) Bytes() (n int64) {
	for i := range g.arenas {
		n += g.arenas[i].Bytes()
	}
	return n
}

// Free gives the memory back. Nobody may be using the grid.
func (g *Grid) Free() {
	for i := range g.arenas {
		for _, block := range g.arenas[i].blocks {
			block.Free()
		}
	}
}

// SameCell reports whether two positions are in one cell.
func (g *Grid) SameCell(a, b fixed.Pos) bool { return (a^b)&g.coarse == 0 }

func (g *Grid) cellOf(p fixed.Pos) (x, y uint64) {
	return uint64(p.X()) >> (g.size.X & 63), uint64(p.Y()) >> (g.size.Y & 63)
}

func (n *node) covers(x, y uint64) bool { return ((x^n.x)|(y^n.y))>>((n.level+levelStep)&63) == 0 }

func childIndex(x, y uint64, level uint8) uint64 { return y>>(level&63)&7<<3 | x>>(level&63)&7 }

// A Link is the word of the directory that leads to a cell. The zero Link leads nowhere.
type Link struct {
	word *atomic.Uint64
}

// Address returns where the link is.
func (l Link) Address() uintptr { return raw.Address(l.word) }

// Cell returns the cell, or 0 if it does not exist.
func (l Link) Cell() Page {
	if l.word == nil {
		return 0
	}
	return Page(l.word.Load())
}

// Find returns the link to the cell of p without loading it, since that is the
// one step of the walk that tends to miss the cache.
func (g *Grid) Find(layer uint8, p fixed.Pos) Link {
	x, y := g.cellOf(p)
	at := g.roots[layer].Load()
	if at == 0 || !nodeAt(at).covers(x, y) {
		return Link{}
	}
	for level := nodeAt(at).level; level > 0; level -= levelStep {
		if at = nodeAt(at).children[childIndex(x, y, level)].Load(); at == 0 {
			return Link{}
		}
	}
	return Link{&nodeAt(at).children[childIndex(x, y, 0)]}
}

// Ensure returns the cell of p, which it makes if need be. A writer that loses a
// race to link a node or a cell leaves its own unused in the arena.
func (g *Grid) Ensure(a *Arena, layer uint8, p fixed.Pos) Page {
	x, y := g.cellOf(p)
	for n := g.rootOver(a, layer, x, y); ; {
		i := childIndex(x, y, n.level)
		child := &n.children[i]
		if child.Load() == 0 {
			n.occupied.Or(1 << i)
			if n.level == 0 {
				child.CompareAndSwap(0, uint64(newPage(a, leastCapacity, 0, layer)))
			} else {
				child.CompareAndSwap(0, newNode(a, x, y, n.level-levelStep))
			}
		}
		if n.level == 0 {
			return Page(child.Load())
		}
		n = nodeAt(child.Load())
	}
}

// rootOver raises the layer's root until it covers the cell.
func (g *Grid) rootOver(a *Arena, layer uint8, x, y uint64) *node {
	for root := &g.roots[layer]; ; {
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
	at := a.take(nodeSize)
	n, corner := nodeAt(at), ^uint64(0)<<(level+levelStep)
	n.x, n.y, n.level = x&corner, y&corner, level
	return at
}
