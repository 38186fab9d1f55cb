package tpr

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// orderings is the number of ways to sort boxes: by each edge, and by its velocity.
const orderings = 8

// A geometry is the heuristics of a TPR*-tree or a TPR-tree. It computes all bounds for the present.
type geometry struct {
	now     geo.Time
	horizon float64 // milliseconds
	star    bool
	// queryX and queryY are the sides of a typical query, in steps.
	queryX, queryY float64
	// squeeze is the length of a step east, in steps north.
	squeeze float64

	present      []bounds
	sorted       []ranked
	heads, tails []bounds
	order        []int
}

// bounds are a box at the present.
type bounds struct{ x, y extent }

func (b *bounds) with(o *bounds) bounds { return bounds{b.x.with(o.x), b.y.with(o.y)} }

type ranked struct {
	key  float64
	slot int
}

func (g *geometry) bounds(b *box) bounds {
	x, y := b.at(g.now)
	return bounds{x, y}
}

// sweep returns the length that an extent covers over the horizon, and how much of that
// its edges gain and lose meanwhile.
func (g *geometry) sweep(e *extent, query float64) (length, gained, lost float64) {
	gained = (math.Abs(e.fast) + e.fast + math.Abs(e.slow) - e.slow) / 2 * g.horizon
	return e.high - e.low + query + gained, gained, gained - (e.fast-e.slow)*g.horizon
}

// area is the convex hull of the first and the last rectangle, which is their bounding
// box less a triangle at each corner where one edge gains and the other loses. In a
// TPR-tree it is the mean area over the horizon.
func (g *geometry) area(b *bounds) float64 {
	if !g.star {
		w, h, dw, dh := b.x.high-b.x.low, b.y.high-b.y.low, (b.x.fast-b.x.slow)*g.horizon, (b.y.fast-b.y.slow)*g.horizon
		return w*h + (w*dh+h*dw)/2 + dw*dh/3
	}
	w, gainedX, lostX := g.sweep(&b.x, g.queryX)
	h, gainedY, lostY := g.sweep(&b.y, g.queryY)
	return w*h - (gainedX*lostY+lostX*gainedY)/2
}

func (g *geometry) perimeter(b *bounds) float64 {
	if !g.star {
		x, y := b.x.after(g.horizon/2), b.y.after(g.horizon/2)
		return (x.high-x.low)*g.squeeze + y.high - y.low
	}
	w, _, _ := g.sweep(&b.x, 0)
	h, _, _ := g.sweep(&b.y, 0)
	return w*g.squeeze + h
}

// growth returns what it adds to the area of a box to take in other bounds, and that area.
func (g *geometry) growth(b *box, added *bounds) (growth, area float64) {
	old := g.bounds(b)
	union := old.with(added)
	area = g.area(&old)
	return g.area(&union) - area, area
}

func (g *geometry) Covers(outer, inner box) bool { return outer.holds(&inner, g.now, 1.0/64) }

func (g *geometry) Union(a, b box) box { return g.Hull([]box{a, b}) }

func (g *geometry) Hull(boxes []box) box {
	x, y := boxes[0].at(g.now)
	for i := 1; i < len(boxes); i++ {
		nextX, nextY := boxes[i].at(g.now)
		x, y = x.with(nextX), y.with(nextY)
	}
	return box{g.now, x, y}
}

func (g *geometry) Choose(boxes []box, b box, _ bool) int {
	best, _ := g.cheapest(boxes, new(g.bounds(&b)))
	return best
}

// cheapest returns the box that grows least, and of those the smallest.
func (g *geometry) cheapest(boxes []box, added *bounds) (best int, least float64) {
	least, smallest := math.Inf(1), 0.0
	for i := range boxes {
		if growth, area := g.growth(&boxes[i], added); growth < least || growth == least && area < smallest {
			best, least, smallest = i, growth, area
		}
	}
	return best, least
}

func (g *geometry) load(boxes []box) {
	g.present = g.present[:0]
	for i := range boxes {
		g.present = append(g.present, g.bounds(&boxes[i]))
	}
}

// arrange sorts the loaded boxes by one edge or velocity, the outermost last, and
// computes the bounds of each head and each tail of that order.
func (g *geometry) arrange(ordering int) {
	g.sorted = g.sorted[:0]
	for slot := range g.present {
		x, y := &g.present[slot].x, &g.present[slot].y
		g.sorted = append(g.sorted, ranked{[orderings]float64{-x.low, x.high, -x.slow, x.fast, -y.low, y.high, -y.slow, y.fast}[ordering], slot})
	}
	slices.SortFunc(g.sorted, func(a, b ranked) int { return cmp.Compare(a.key, b.key) })
	g.order, g.heads = g.order[:0], g.heads[:0]
	for _, r := range g.sorted {
		g.order, g.heads = append(g.order, r.slot), append(g.heads, g.present[r.slot])
	}
	g.tails = append(g.tails[:0], g.heads...)
	for i, j := 1, len(g.tails)-2; j >= 0; i, j = i+1, j-1 {
		g.heads[i], g.tails[j] = g.heads[i].with(&g.heads[i-1]), g.tails[j].with(&g.tails[j+1])
	}
}

// arrangeBest leaves the boxes in the ordering of least cost.
func (g *geometry) arrangeBest(boxes []box, cost func() float64) {
	g.load(boxes)
	best, least := 0, math.Inf(1)
	for ordering := range orderings {
		g.arrange(ordering)
		if c := cost(); c < least {
			best, least = ordering, c
		}
	}
	g.arrange(best)
}

// Split chooses the ordering by the perimeters of all its cuts, and then the cut by area.
func (g *geometry) Split(boxes []box, least int) (order []int, cut int) {
	g.arrangeBest(boxes, func() (sum float64) {
		for i := least; i <= len(boxes)-least; i++ {
			sum += g.perimeter(&g.heads[i-1]) + g.perimeter(&g.tails[i])
		}
		return sum
	})
	cut, smallest := least, math.Inf(1)
	for i := least; i <= len(boxes)-least; i++ {
		if area := g.area(&g.heads[i-1]) + g.area(&g.tails[i]); area < smallest {
			cut, smallest = i, area
		}
	}
	return g.order, cut
}

// Outliers is PickWorst: the ordering whose last entries, when taken out, leave the least area.
func (g *geometry) Outliers(boxes []box) []int {
	kept := len(boxes) - int(reinsert*float64(len(boxes)))
	g.arrangeBest(boxes, func() float64 { return g.area(&g.heads[kept-1]) })
	return g.order
}
