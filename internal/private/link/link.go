// Package link carries unexported functions from package engine to package private,
// which documents them. No other package should import it.
package link

import (
	"iter"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// Funcs are those functions. The engine's types are parameters, since to name them
// here would be an import cycle.
type Funcs[Engine, View, Options any] struct {
	Nearest     func(View, geo.Point, int) ([]knn.Timed, error)
	Pieces      func(View) iter.Seq2[[]step.Piece, error]
	States      func(Engine, []geo.ID) ([]fixed.State, error)
	SetReplica  func(Options)
	SetUnpinned func(Options)
}

// Engine holds the [Funcs] that package engine sets when it is initialised.
var Engine any
