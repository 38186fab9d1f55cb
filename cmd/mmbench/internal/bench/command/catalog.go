package command

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bottomup"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/buddy"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bxtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/concurrent"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/dbrtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/ego"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/grids"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/hilbertb"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/lugrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pastis"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/qutrade"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rrtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rstar"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/scan"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/shapejoin"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/st2b"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/stamped"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/standing"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/tolerant"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/tpr"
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
		urtree.Locked,
		concurrent.Splitting,
		concurrent.SplitFree,
		rstar.Kind,
		bottomup.LBU,
		bottomup.GBU,
		rrtree.Kind,
		stamped.RSB,
		stamped.RUM,
		lugrid.Kind,
		qutrade.Kind,
		tolerant.Lazy,
		tolerant.CT,
		dbrtree.Kind,
		bxtree.Kind,
		st2b.Kind,
		hilbertb.Kind,
		buddy.Kind,
		tpr.Kind,
		tpr.Shared,
		tpr.QUTrade,
		pastis.Range,
		pastis.RoundRobin,
		pastis.Adaptive,
		scan.Kind,
		standing.QIndex,
		standing.VCI,
		ego.Kind,
		shapejoin.Spinoja.Kind,
		shapejoin.STRLoop.Kind,
		shapejoin.CloneJoin.Kind,
	}
}
