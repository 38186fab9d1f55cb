package command

import (
	"github.com/mmgrid/mmgrid/internal/bench/bxtree"
	"github.com/mmgrid/mmgrid/internal/bench/grids"
	"github.com/mmgrid/mmgrid/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/bench/ours"
	"github.com/mmgrid/mmgrid/internal/bench/published"
	"github.com/mmgrid/mmgrid/internal/bench/scan"
	"github.com/mmgrid/mmgrid/internal/bench/urtree"
)

// Kinds returns the indexes of the main module, in the order of a table.
func Kinds() []index.Kind {
	return []index.Kind{
		ours.Kind,
		grids.UGrid,
		grids.Serial,
		grids.TwinGrid,
		grids.TPGrid,
		grids.PGrid,
		grids.SerialPGrid,
		urtree.Kind,
		bxtree.Kind,
		published.Range,
		published.RoundRobin,
		published.Adaptive,
		scan.Kind,
	}
}
