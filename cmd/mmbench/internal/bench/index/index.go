package index

import (
	"slices"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// An Index holds moving objects on Earth.
//
// Calls name their thread, from 0 up to [Config.Threads], and a thread makes one
// call at a time. An object's reports all come from one thread, in order of
// time, with seven decimals at most and inside [Config.Bounds]. No box crosses
// the antimeridian. A query appends its answer to dst.
type Index interface {
	Update(thread int, batch []geo.Report) error
	Close() error
}

// A RangeQuerier finds the objects whose newest report is in a box.
type RangeQuerier interface {
	Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error)
}

// A Position is an object and where it is.
type Position = engine.Position

// A PositionsQuerier is a [RangeQuerier] that also tells where each object is.
type PositionsQuerier interface {
	Positions(thread int, dst []Position, box geo.Box) ([]Position, error)
}

// A NearestQuerier finds the k objects nearest to p, nearest first. It may break ties as it likes.
type NearestQuerier interface {
	Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error)
}

// A PastQuerier finds the objects that reported from a box in an interval.
type PastQuerier interface {
	Past(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error)
}

// An AtQuerier finds the objects whose newest report not after t is in a box, and
// is at most maxAge older than t.
type AtQuerier interface {
	At(thread int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error)
}

// A PredictQuerier finds the objects that will be in a box at t.
type PredictQuerier interface {
	Predict(thread int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error)
}

// A PredictDuringQuerier finds the objects that will be in a box at some time of an interval.
type PredictDuringQuerier interface {
	PredictDuring(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error)
}

// A Flusher defers work. Flush finishes it, and is timed with the updates
// that caused it. No other call runs meanwhile.
type Flusher interface {
	Flush() error
}

// A StaleReader answers from a stale snapshot. Staleness returns the updates that a
// query ignored as a share of the objects, as the mean over the queries since
// it was last called.
type StaleReader interface {
	Staleness() float64
}

// A PageCounter was made for a disk. Pages returns the reads and writes that missed
// its buffer since it was opened. No other call runs meanwhile.
type PageCounter interface {
	Pages() (reads, writes int64)
}

// A Meter measures something of itself. Measure is called after each turn, with how
// long that took, if the experiment draws such figures. No other call runs meanwhile.
type Meter interface {
	Measure(turn time.Duration) map[string]float64
}

// An Ability is a set of kinds of query.
type Ability uint8

// Each ability stands for one of the interfaces above.
const (
	Range Ability = 1 << iota
	Nearest
	Past
	Predict
	At
	Positions
	PredictDuring

	// History is the queries that need the past to be kept.
	History = Past | At
	// Future is the queries that need velocities.
	Future = Predict | PredictDuring
)

var abilityNames = []string{"range", "nearest", "past", "predict", "at", "positions", "predict-during"}

// AbilityNamed returns the single ability of that name, if there is one.
func AbilityNamed(name string) (Ability, bool) {
	i := slices.Index(abilityNames, name)
	return 1 << max(i, 0), i >= 0
}

func (a Ability) String() string {
	var names []string
	for i, name := range abilityNames {
		if a>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// A Kind describes an index to the benchmark.
type Kind struct {
	Name    string // as typed after --index
	Summary string
	Answers Ability
	// Parallel indexes take more than one thread.
	Parallel bool
	// Gridded indexes heed Config.CellSize.
	Gridded bool
	// Historical indexes always keep history, so they join experiments
	// on the present only when they are named.
	Historical bool
	// OwnsThreads says that the index works on threads of its own, so that its
	// callers are left unpinned.
	OwnsThreads bool
	// AssumesOneMove says that a query may go wrong about an object that another
	// thread updates twice meanwhile, as the PGrid paper allows.
	AssumesOneMove bool
	// OnRequest indexes run in the experiment "operations", and in others only when
	// they are named. That keeps a sweep short.
	OnRequest bool
	// Experiment, if set, names the one that runs this method, which is no [Index] and has no Open.
	Experiment string
	// A Guest was registered by another program, and joins every experiment that it can.
	Guest      bool
	Parameters []Parameter
	Open       func(Config) (Index, error)
}

// A Config is what an index may know before its first report. The engine is
// told nothing of the data: it ignores Bounds, Objects, Silence and Ahead.
type Config struct {
	Threads  int
	Unpinned bool
	History  bool // the past will be asked for, or must be kept as if it were

	Bounds  geo.Box
	Objects int           // no more than this many
	Silence time.Duration // no object's newest report is ever older
	Ahead   time.Duration // how far predictions look on average; 0 if there will be none
	// Roads returns the stretches of road that objects follow. It is nil if they are not known.
	Roads func() [][2]geo.Point

	// Parameters holds those of the index's own that were set; see [Parameter.In].
	Parameters map[string]float64
	CellSize   float64       // metres; 0 leaves it to the index
	SlotLength time.Duration // 0 leaves it to the index

	// The rest is for the engine only.
	Workers     int    // 0 is Threads
	Shards      int    // 0 leaves it to the engine
	MemoryLimit int64  // bytes
	Dir         string // if set, a store is made in this directory, and removed by Close
}

// Pos returns the stored form of a point on Earth.
func Pos(p geo.Point) fixed.Pos {
	x, y := fixed.Earth.Steps(p)
	return fixed.At(uint32(x), uint32(y))
}

// Rect returns the stored form of a box on Earth.
func Rect(b geo.Box) fixed.Rect { return fixed.Rect{Min: Pos(b.Min), Max: Pos(b.Max)} }

// Row returns the stored form of a report, whose velocity must be valid.
func Row(r *geo.Report) fixed.Row {
	vel, _ := fixed.PackVel(r.Velocity)
	return fixed.Row{ID: r.ID, Time: r.Time, Pos: Pos(r.Point), Vel: vel}
}

// Inside returns 1 if p is in r and otherwise 0, with no branch to mispredict.
func Inside(r fixed.Rect, p fixed.Pos) int {
	x := int64(r.Max.X()-r.Min.X()) - int64(p.X()-r.Min.X())
	y := int64(r.Max.Y()-r.Min.Y()) - int64(p.Y()-r.Min.Y())
	return int(uint64(^(x | y)) >> 63)
}
