package grids

import (
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// Locality is a grid that keeps only each object's cell, and answers no query. It
// measures the share of updates that leave an object in its cell.
var Locality = index.Kind{
	Name:    "grid",
	Gridded: true,
	Open: func(c index.Config) (_ index.Index, err error) {
		g := &locality{}
		if g.Frame, err = index.NewFrame(c, uGridTuning.cell, 0); err != nil {
			return nil, err
		}
		g.cells = index.NewTable[uint32](&g.Memory, c.Objects)
		return g.Opened(g)
	},
}

// LocalUpdates is what [Locality] measures.
const LocalUpdates = "local updates, %"

type locality struct {
	index.Memory
	index.Frame
	cells          index.Table[uint32]
	updates, local int
}

func (g *locality) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		to := g.Cell(index.Pos(batch[i].Point))
		cell, added := g.cells.At(batch[i].ID)
		if !added {
			if g.updates++; *cell == to {
				g.local++
			}
		}
		*cell = to
	}
	return nil
}

func (g *locality) Measure(time.Duration) map[string]float64 {
	share := 100 * float64(g.local) / float64(max(g.updates, 1))
	g.updates, g.local = 0, 0
	return map[string]float64{LocalUpdates: share}
}
