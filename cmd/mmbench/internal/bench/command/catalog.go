package command

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bottomup"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bxtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/grids"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pastis"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rstar"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/scan"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/urtree"
)

// Kinds returns the indexes of the main module, in the order of a table.
func Kinds() []index.Kind {
	return []index.Kind{
		mmgrid.Kind,
		grids.UGrid,
		grids.PrefetchingUGrid,
		grids.Serial,
		grids.TwinGrid,
		grids.TPGrid,
		grids.PGrid,
		grids.SerialPGrid,
		urtree.Kind,
		rstar.Kind,
		bottomup.LBU,
		bottomup.GBU,
		bxtree.Kind,
		pastis.Range,
		pastis.RoundRobin,
		pastis.Adaptive,
		scan.Kind,
	}
}
