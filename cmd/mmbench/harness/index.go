package harness

import (
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// An Index holds moving objects on Earth.
//
// Calls name their thread, from 0 up to [Config.Threads], and a thread makes one call
// at a time. An object's reports all come from one thread, in order of time. Update
// must neither change its batch nor keep it.
//
// Coordinates have at most seven decimals. A box includes its edges, and does not cross
// the antimeridian. A query appends its answer to dst, each object once. It must see
// the earlier updates of its own thread, and may see those of others or not.
type Index interface {
	Update(thread int, batch []geo.Report) error
	// Close frees the index. What that frees is reported as its size.
	Close() error
}

// A RangeQuerier finds the objects whose newest report is in a box.
type RangeQuerier interface {
	Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error)
}

// A PositionsQuerier finds the same objects as a [RangeQuerier], and tells where each is.
type PositionsQuerier interface {
	Positions(thread int, dst []engine.Position, box geo.Box) ([]engine.Position, error)
}

// A NearestQuerier finds the k objects nearest to p by [geo.Space.Distance], nearest
// first. It may break ties as it likes.
type NearestQuerier interface {
	Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error)
}

// A PastQuerier finds the objects that reported from a box in an interval, its ends included.
type PastQuerier interface {
	Past(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error)
}

// An AtQuerier finds the objects whose newest report not after t is in a box, and is
// at most maxAge older than t.
type AtQuerier interface {
	At(thread int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error)
}

// A PredictQuerier finds the objects whose [Predicted] position at t is in a box.
type PredictQuerier interface {
	Predict(thread int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error)
}

// A Flusher defers work. Flush finishes it, and is timed with the updates that caused
// it. No other call runs meanwhile.
type Flusher interface {
	Flush() error
}

// A PageCounter was made for a disk. Pages returns its page reads and writes since it
// was opened, which are shown beside its times. No other call runs meanwhile.
type PageCounter interface {
	Pages() (reads, writes int64)
}

// Predicted returns where the oracle expects an object at t. An object whose newest
// report lacks speed or heading goes on as it moved since the last report of an earlier
// time, which is previous, or nil if there is none.
func Predicted(newest geo.Report, previous *geo.Report, t geo.Time) geo.Point {
	state := index.Absent
	if previous != nil {
		index.Advance(&state, index.Row(previous))
	}
	index.Advance(&state, index.Row(&newest))
	return fixed.Earth.Point(index.Ahead(motion.Of(fixed.Earth, state), t))
}
