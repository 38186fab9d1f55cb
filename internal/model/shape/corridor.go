package shape

// Clipping a line tests one point for each edge that it meets, and a test reads
// all edges of a leaf. Where the budget has left leaves crowded, as along the teeth
// of a comb, that is quadratic. So when a line meets too many edges, the polygon
// is indexed again for that line alone. The whole budget then goes to the cells
// of a corridor round it, whose leaves come out small.

const (
	// crowdedLeaf is the edges in a leaf from which a corridor may pay.
	crowdedLeaf = 256
	// corridorCost is about how often all edges can be read in the time that a
	// corridor takes to build.
	corridorCost = 128
	// noLimit is more contacts than any polygon has edge references.
	noLimit = 1 << 29
)

// contactLimit returns how many contacts to test before a corridor is quicker.
func (p *polygon) contactLimit() int {
	if p.largestLeaf < crowdedLeaf {
		return noLimit
	}
	return corridorCost * len(p.edges) / p.largestLeaf
}

// A corridor is a line, widened by more than rounding can move a point of it.
type corridor struct {
	Line
	margin float64
}

// along returns a polygon that agrees with p near line, and may be empty elsewhere.
func (p *polygon) along(line Line) *polygon {
	f := line.frame()
	b := builder{
		polygon:  &polygon{window: p.window, space: p.space, tile: p.tile, holed: p.holed, edges: p.edges},
		corridor: &corridor{line, 2 + 0x1p-40*max(-f.west, -f.south, f.east, f.north)},
	}
	b.root = b.buildRoot(p.whole)
	return b.polygon
}

// needs reports whether a cell is to be built.
func (b *builder) needs(at tile) bool {
	c := b.corridor
	if inWindow := b.holds(at.corner); !inWindow || c == nil {
		return inWindow
	}
	f := at.frame()
	wide := window{frame: frame{f.west - c.margin, f.south - c.margin, f.east + c.margin, f.north + c.margin}, wraps: b.wraps}
	met := false
	wide.passes(c.Line, func(Line, Span) { met = true })
	return met
}
