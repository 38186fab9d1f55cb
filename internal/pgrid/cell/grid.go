package cell

import "github.com/mmgrid/mmgrid/internal/model/fixed"

// MaxLayers is the most layers of a Grid.
const MaxLayers = 8

// MaxShift is the shift of a cell that is as wide as any space.
const MaxShift = 32

// A Size is a cell's width and height: 1<<X and 1<<Y steps. Powers of two turn
// "which cell" into a shift, and "the same cell" into a mask.
type Size struct {
	X, Y uint8
}

// Corner returns the south-west corner of the cell of p.
func (s Size) Corner(p fixed.Pos) fixed.Pos { return p & fixed.At(^uint32(0)<<s.X, ^uint32(0)<<s.Y) }

// Block returns the size of 8 x 8 cells, which share a node of the directory.
func (s Size) Block() Size { return Size{s.X + levelStep, s.Y + levelStep} }

// A Plan describes a layer.
type Plan struct {
	Size Size
	// Expected is how many objects a cell will hold, which sizes its first page.
	Expected int
}

// A Grid is some layers of cells, and their memory. Any number of writers, each
// with an arena of its own, may add cells while any number of readers walk them.
type Grid struct {
	corners [MaxLayers]fixed.Pos // for each layer, the bits of a position that name its cell
	layers  []Layer
	arenas  []Arena
}

// New returns an empty grid, with an arena for a writer on each of the memory nodes.
func New(nodes []int, plans ...Plan) *Grid {
	g := &Grid{layers: make([]Layer, len(plans)), arenas: make([]Arena, len(nodes))}
	for i, node := range nodes {
		g.arenas[i].node = node
	}
	for i, plan := range plans {
		g.layers[i] = Layer{plan: plan, number: uint8(i), arenas: g.arenas}
		g.corners[i] = plan.Size.Corner(^fixed.Pos(0))
	}
	return g
}

// Layer returns the layer of plan i.
func (g *Grid) Layer(i uint8) *Layer { return &g.layers[i] }

// SameCell reports whether two positions are in one cell of the slot's layer.
func (g *Grid) SameCell(s Slot, a, b fixed.Pos) bool { return (a^b)&g.corners[s.Layer()] == 0 }

// Bytes returns the memory of the pages and nodes.
func (g *Grid) Bytes() (n int64) {
	for i := range g.arenas {
		n += g.arenas[i].Bytes()
	}
	return n
}

// Arena returns a writer's arena.
func (g *Grid) Arena(writer int) *Arena { return &g.arenas[writer] }

// Free gives the memory back. Nobody may be using the grid.
func (g *Grid) Free() {
	for i := range g.arenas {
		for _, block := range g.arenas[i].blocks {
			block.Free()
		}
	}
}
