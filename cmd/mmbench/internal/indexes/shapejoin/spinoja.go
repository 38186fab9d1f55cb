package shapejoin

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Method is a way to join shapes.
type Method struct {
	index.Kind
	// Prepare does all that comes before the join: indexing, and declustering into tiles.
	Prepare func(c index.Config, a, b []Shape) Plan
}

var tiles = index.Parameter{Name: "tiles", Usage: "the number of tiles", Default: 10_000, Min: 1, Max: 4e6, Whole: true}

// Spinoja balances its tiles by their work, and cuts shapes to them.
var Spinoja = Method{
	index.Kind{Name: "spinoja", Summary: "a join of lines and polygons, cut into tiles of equal work", Experiment: "shapes", Parameters: []index.Parameter{tiles}},
	func(c index.Config, a, b []Shape) Plan {
		all := decluster(everything(a, b), tiles.IntIn(c))
		return Plan{len(all), func(w *worker, task int) { w.candidates(all[task], w.refine) }}
	},
}

// decluster builds the paper's MOD-quadtree, and returns its tiles, the costliest first.
func decluster(root tile, count int) (done []*tile) {
	var open index.Heap[*tile]
	add := func(t *tile) {
		if t.hasWork() {
			open.Push(-float64(t.vertices()), t) // The paper's P log P gives the same order.
		}
	}
	add(&root)
	for made := 1; len(open) > 0; {
		t := open.Pop().Item
		if made >= count || t.box.Max.X()-t.box.Min.X() < 2 && t.box.Max.Y()-t.box.Min.Y() < 2 {
			done = append(done, t)
			continue
		}
		// Tiles share their sides, since edges can meet between two neighbouring positions.
		x, y := t.box.Min.X()+(t.box.Max.X()-t.box.Min.X())/2, t.box.Min.Y()+(t.box.Max.Y()-t.box.Min.Y())/2
		for _, corner := range []fixed.Pos{t.box.Min, fixed.At(t.box.Max.X(), t.box.Min.Y()), fixed.At(t.box.Min.X(), t.box.Max.Y()), t.box.Max} {
			add(t.within(edgeOf(corner, fixed.At(x, y)).box))
		}
		made += 3
	}
	return slices.Clip(done)
}

func (t *tile) vertices() (n int) {
	for _, table := range t.tables {
		for i := range table {
			n += len(table[i].edges) + 1
		}
	}
	return n
}

func (t *tile) within(box fixed.Rect) *tile {
	quarter := &tile{box: box}
	for i, table := range t.tables {
		for k := range table {
			if part, ok := table[k].within(box); ok {
				quarter.tables[i] = append(quarter.tables[i], part)
			}
		}
	}
	return quarter
}
