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
	// Expected is how many objects a cell will hold, which sizes its pages.
	Expected int
}

// A Grid is some layers of cells, and their memory. Any number of writers may add
// cells while any number of readers walk them.
//
// A grid numbers its layers from its generation, 0 or MaxLayers. One that replaces
// another has the other generation, so a slot tells which of the two it is in.
type Grid struct {
	// corners has, by layer number, the bits of a position that name its cell.
	corners    [2 * MaxLayers]fixed.Pos
	generation uint8
	layers     []Layer
	arenas     []Arena
}

// New returns an empty grid to follow old, with an arena on each of the memory nodes.
// old and handles may be nil.
func New(old *Grid, handles *Handles, nodes []int, plans ...Plan) *Grid {
	g := &Grid{layers: make([]Layer, len(plans)), arenas: make([]Arena, len(nodes))}
	if old != nil {
		g.generation = old.generation ^ MaxLayers
	}
	for i, node := range nodes {
		g.arenas[i].node, g.arenas[i].layers, g.arenas[i].handles = node, g.layers, handles
	}
	for i := range g.corners {
		g.corners[i] = ^fixed.Pos(0) // In the old grid, any step leaves its cell.
	}
	for i, plan := range plans {
		number := g.generation + uint8(i)
		g.layers[i] = Layer{size: plan.Size, number: number, arenas: g.arenas}
		g.layers[i].Expect(plan.Expected)
		g.corners[number] = plan.Size.Corner(^fixed.Pos(0))
	}
	return g
}

// Layer returns the layer of plan i.
func (g *Grid) Layer(i uint8) *Layer { return &g.layers[i] }

// Generation returns the number of the first layer.
func (g *Grid) Generation() uint8 { return g.generation }

// Owns reports whether a layer's number is of this grid, and not of the one before.
func (g *Grid) Owns(layer uint8) bool { return layer&MaxLayers == g.generation }

// SameCell reports whether two positions are in one cell of the layer with that number.
func (g *Grid) SameCell(layer uint8, a, b fixed.Pos) bool {
	return (a^b)&g.corners[layer%(2*MaxLayers)] == 0
}

// Bytes returns the memory of the pages and nodes.
func (g *Grid) Bytes() (n int64) {
	for i := range g.arenas {
		n += g.arenas[i].used.Load()
	}
	return n
}

// Prefault readies the memory that so many objects are sure to need, for as long as more
// returns true. [Grid.Trim] frees what they leave.
func (g *Grid) Prefault(objects int, more func() bool) {
	for i := 0; i < objects*slotSize>>extentBits && more(); i++ {
		g.arenas[i%len(g.arenas)].prefault()
	}
}

// Trim frees the memory that Prefault readied in vain.
func (g *Grid) Trim() {
	for i := range g.arenas {
		g.arenas[i].trim()
	}
}

// Free gives the memory back. Nobody may be using the grid.
func (g *Grid) Free() {
	for i := range g.arenas {
		g.arenas[i].free()
	}
}
