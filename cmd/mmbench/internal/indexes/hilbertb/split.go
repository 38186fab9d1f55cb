package hilbertb

import (
	"cmp"
	"slices"
)

// leastFill is the share of a page's points below which a part of it is too small.
const leastFill = 0.3

// relieve splits an overfull page between two cells, and refines its fullest cell for as
// long as no cut is even enough. A page of one cell of the finest order is left to grow.
func (t *tree) relieve(p *page) {
	for {
		slices.SortFunc(p.cells, func(a, b *cell) int { return cmp.Or(cmp.Compare(a.first, b.first), cmp.Compare(a.order, b.order)) })
		cut, smaller := evenCut(p)
		fullest := slices.MaxFunc(p.cells, func(a, b *cell) int { return cmp.Compare(a.points, b.points) })
		if float64(smaller) < leastFill*float64(len(p.IDs)) && fullest.order < finest {
			t.refine(fullest)
			continue
		}
		if cut > 0 {
			t.split(p, cut)
		}
		return
	}
}

// evenCut returns before which of its ordered cells a page is best cut, and the points of the smaller part.
func evenCut(p *page) (cut, smaller int) {
	before := 0
	for i, c := range p.cells {
		if part := min(before, len(p.IDs)-before); part > smaller {
			cut, smaller = i, part
		}
		before += c.points
	}
	return cut, smaller
}

// refine carves one child out of a cell, if that divides it well, or else replaces it by its children.
func (t *tree) refine(c *cell) {
	p := c.page
	quarter := func(place uint64) uint64 { return place >> (2 * (finest - c.order - 1)) & 3 }
	var counts [4]int
	for i := range p.Values {
		if v := &p.Values[i]; v.cell == c {
			counts[quarter(v.place)]++
		}
	}
	most := slices.Max(counts[:])
	carves, carved := float64(min(most, c.points-most)) >= leastFill*float64(c.points), uint64(slices.Index(counts[:], most))
	var children [4]*cell
	for i := range p.Values {
		v := &p.Values[i]
		if q := quarter(v.place); v.cell == c && (!carves || q == carved) {
			if children[q] == nil {
				children[q] = t.addCell(p, c.child(v.place))
			}
			t.transfer(v, children[q])
		}
	}
}

// split moves a page's cells from the cut on to a new page.
func (t *tree) split(p *page, cut int) {
	right := &page{cells: slices.Clone(p.cells[cut:])}
	p.cells = slices.Delete(p.cells, cut, len(p.cells))
	for _, c := range right.cells {
		c.page = right
		t.cells.Set(c.key(), c)
	}
	p.MoveTo(&right.List, func(v *point) bool { return v.cell.page == right })
	p.disk.Rewrite(t.Buffer, len(p.IDs), t.pageSize)
	right.disk.Rewrite(t.Buffer, len(right.IDs), t.pageSize)
}
