package shape

// Clipping a segment tests one point for each edge that it meets, and a test reads
// all edges of a leaf. Where the budget has left leaves crowded, as along the teeth
// of a comb, that is quadratic. So when a segment meets too many edges, the polygon
// is indexed again for that segment alone. The whole budget then goes to the cells
// of a corridor round it, whose leaves come out small.

const (
	// crowdedLeaf is the listings in a leaf from which a corridor may pay.
	crowdedLeaf = 256
	// corridorCost is about how often all edges can be read in the time that a
	// corridor takes to build.
	corridorCost = 128
	// noLimit is more contacts than any polygon has listings.
	noLimit = 1 << 29
)

// contactLimit returns how many contacts to test before a corridor is quicker.
func (p *polygon) contactLimit() int {
	if p.crowd < crowdedLeaf {
		return noLimit
	}
	return corridorCost * len(p.edges) / p.crowd
}

// A corridor is a segment, widened by more than rounding can move a point of it.
type corridor struct {
	Line
	margin float64
}

// along returns a polygon that agrees with p near seg, and may be empty elsewhere.
func (p *polygon) along(seg Line) *polygon {
	f := seg.frame()
	b := builder{
		polygon:  &polygon{window: p.window, space: p.space, tile: p.tile, holed: p.holed, edges: p.edges},
		corridor: &corridor{seg, 2 + 0x1p-40*max(-f.west, -f.south, f.east, f.north)},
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
