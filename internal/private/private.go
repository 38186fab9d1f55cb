package private

import (
	"iter"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/private/link"
)

// funcs is set by now, because an imported package is initialised first.
var funcs = link.Engine.(link.Funcs[*engine.Engine, engine.View, *engine.Options])

// Nearest is like [engine.View.Nearest], and the same search gives each neighbour a time:
//
//   - on Now and At, that of its report;
//   - on During, that of its first report at the closest point;
//   - on an interpolated During, that of its closest approach;
//   - on Predict, the view's;
//   - on PredictDuring, when its path first comes within rounding of the closest point.
//
// A time and its position are of one whole report. So on Now it may wait for a writer,
// which the public method never does.
func Nearest(v engine.View, p geo.Point, k int) ([]knn.Timed, error) { return funcs.Nearest(v, p, k) }

// Pieces yields what the meetings of an interpolated view are found from, in batches that are
// each valid until the next. An object's pieces come together and in order. A cluster needs
// them to join them with those of another engine.
func Pieces(v engine.View) iter.Seq2[[]step.Piece, error] { return funcs.Pieces(v) }

// States returns what the present objects among some ascending IDs are predicted from.
// A cluster needs that to pair them with the objects of another engine.
func States(e *engine.Engine, ids []geo.ID) ([]fixed.State, error) { return funcs.States(e, ids) }

// SetReplica makes the options those of a replica: an engine that is fed only by
// [engine.Engine.Advance], from a stream whose writes were acknowledged already.
//
// The memory limit then refuses no Advance, and one that fails ends like a crash within
// it: the store keeps nothing of it, nothing more can be saved, and Close returns nil.
func SetReplica(options *engine.Options) { funcs.SetReplica(options) }

// SetUnpinned lets an engine's workers run on any CPU. It is for a short-lived engine,
// which would otherwise share its CPUs with the pinned workers of a long-lived one.
func SetUnpinned(options *engine.Options) { funcs.SetUnpinned(options) }
