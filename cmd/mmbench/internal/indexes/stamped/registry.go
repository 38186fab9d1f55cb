package stamped

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A registry holds the newest reports that have not reached the tree, by ID and in a grid.
type registry struct {
	frame index.Frame
	cells [][]record
	slots map[geo.ID]slot
}

type record struct {
	version
	pos  fixed.Pos
	hits int // reports that it has absorbed
}

type slot struct{ cell, at uint32 }

func (g *registry) add(r record) {
	cell := g.frame.Cell(r.pos)
	g.slots[r.id] = slot{cell, uint32(len(g.cells[cell]))}
	g.cells[cell] = append(g.cells[cell], r)
}

func (g *registry) remove(s slot) record {
	cell := g.cells[s.cell]
	r, last := cell[s.at], cell[len(cell)-1]
	cell[s.at], g.slots[last.id], g.cells[s.cell] = last, s, cell[:len(cell)-1]
	delete(g.slots, r.id)
	return r
}

// take moves the records of a cell from a place on to dst.
func (g *registry) take(dst []record, cell, from int) []record {
	for _, r := range g.cells[cell][from:] {
		delete(g.slots, r.id)
		dst = append(dst, r)
	}
	g.cells[cell] = g.cells[cell][:from]
	return dst
}

func (g *registry) fullest() (cell int) {
	for i := range g.cells {
		if len(g.cells[i]) > len(g.cells[cell]) {
			cell = i
		}
	}
	return cell
}

// rank orders a cell's records by a key, the greatest first.
func (g *registry) rank(cell int, key func(record) uint64) {
	slices.SortFunc(g.cells[cell], func(a, b record) int { return cmp.Compare(key(b), key(a)) })
	for at, r := range g.cells[cell] {
		g.slots[r.id] = slot{uint32(cell), uint32(at)}
	}
}

// each visits the records in a rectangle. The visitor may remove the one that it is given.
func (g *registry) each(rect fixed.Rect, visit func(slot, *record)) {
	g.frame.Each(g.frame.Window(rect), func(cell, _, _ int) {
		for at := len(g.cells[cell]) - 1; at >= 0; at-- {
			if r := &g.cells[cell][at]; index.Inside(rect, r.pos) == 1 {
				visit(slot{uint32(cell), uint32(at)}, r)
			}
		}
	})
}
