package shapejoin

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// STRLoop searches an STR-tree of the second table for each shape of the first, a few to a task.
var STRLoop = Method{
	index.Kind{Name: "str-loop", Summary: "a join of whole shapes, by a loop over an STR-tree", Experiment: "shapes", Parameters: []index.Parameter{tiles}},
	func(c index.Config, a, b []Shape) Plan {
		const leafSize = 16
		outer, inner := wholes(a), wholes(b)
		boxes, values := make([]fixed.Rect, len(inner)), make([]*fragment, len(inner))
		for i := range inner {
			boxes[i], values[i] = inner[i].box, &inner[i]
		}
		tree := rtree.New(rtree.InMemory[*fragment]())
		rtree.Pack(tree, boxes, values, leafSize)
		tasks := min(tiles.IntIn(c), len(outer))
		return Plan{tasks, func(w *worker, task int) {
			for i := task * len(outer) / tasks; i < (task+1)*len(outer)/tasks; i++ {
				f := &outer[i]
				rtree.Search(tree, f.box, func(leaf *rtree.Node[fixed.Rect, *fragment]) {
					for k, box := range leaf.Boxes {
						if rtree.Meets(box, f.box) {
							w.refine(f, leaf.Values[k])
						}
					}
				})
			}
		}}
	},
}

// CloneJoin lists each whole shape in every tile of a grid that its box meets.
var CloneJoin = Method{
	index.Kind{Name: "clone-join", Summary: "a join of whole shapes, copied to the tiles of a grid", Experiment: "shapes", Parameters: []index.Parameter{tiles}},
	func(c index.Config, a, b []Shape) Plan {
		all, side := everything(a, b), uint64(math.Sqrt(tiles.In(c)))
		strip := func(v, least, most uint32) uint32 { return uint32(uint64(v-least) * side / (uint64(most-least) + 1)) }
		locate := func(p fixed.Pos) fixed.Pos {
			return fixed.At(strip(p.X(), all.box.Min.X(), all.box.Max.X()), strip(p.Y(), all.box.Min.Y(), all.box.Max.Y()))
		}
		grid := make([]tile, side*side)
		for i, table := range all.tables {
			for _, f := range table {
				first, last := locate(f.box.Min), locate(f.box.Max)
				for row := first.Y(); row <= last.Y(); row++ {
					for col := first.X(); col <= last.X(); col++ {
						t := &grid[row*uint32(side)+col]
						t.box, t.tables[i] = rtree.Point(fixed.At(col, row)), append(t.tables[i], f) // Its box is its place in the grid.
					}
				}
			}
		}
		grid = slices.DeleteFunc(grid, func(t tile) bool { return !t.hasWork() })
		return Plan{len(grid), func(w *worker, task int) {
			w.candidates(&grid[task], func(a, b *fragment) {
				// A pair is tested in only one tile, that of a corner of what their boxes share.
				if shared, _ := a.box.Intersect(b.box); locate(shared.Min) == grid[task].box.Min {
					w.refine(a, b)
				}
			})
		}}
	},
}
