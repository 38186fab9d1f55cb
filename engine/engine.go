package engine

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/text"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/numa"
)

// An Engine holds a fleet of moving objects. Most of its memory is outside the Go
// heap, so it must be closed.
type Engine struct {
	options Options
	space   *fixed.Space
	order   knn.Order
	shards  []*shard

	grid    *grid.Core
	history *history.Core // nil with NoHistory
	names   *names.Dictionary
	tags    *tags.Index
	fences  *fence.Set
	regions *shape.Cache
	notes   text.Index
	workers *workerPool
	journal *journal.Journal

	// keepsRows is set if a report goes anywhere but to the grid and the fences.
	keepsRows bool
	// A bare engine needs nothing of the clock but the latest that a report may be dated,
	// and has no reason to refuse or slow a good one. latest is that, as of a recent reading.
	isBare bool
	latest atomic.Int64

	releases   atomic.Int64 // of names
	started    bool         // replay is over
	limit      limitState
	closed     atomic.Bool
	closing    sync.RWMutex // held for the whole of Close, and shared by Advances
	quit       chan struct{}
	background sync.WaitGroup
}

// Open returns an engine: an empty one, or the one that [Options.Dir] keeps.
//
// The errors of a store match those of package storage: another writer has it,
// a file is damaged or of a newer format, or there is no store to read.
func Open(options Options) (*Engine, error) {
	e, err := assemble(options, journal.Open)
	if err != nil {
		return nil, err
	}
	if err := e.journal.Start(e.state()); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	e.start()
	return e, nil
}

// assemble makes an empty engine that suits its store.
func assemble(options Options, open func(journal.Config) (*journal.Journal, error)) (*Engine, error) {
	cpus := numa.Discover().CPUs
	if err := options.complete(len(cpus)); err != nil {
		return nil, err
	}
	j, err := open(options.journalConfig())
	if err != nil {
		return nil, err
	}
	options.Space, options.NoHistory = j.Config().Space, j.Config().NoHistory
	space, err := fixed.NewSpace(options.Space)
	if err != nil {
		return nil, errors.Join(err, j.Close())
	}
	return newEngine(options, space, j, cpus), nil
}

// newEngine makes an engine's parts.
func newEngine(options Options, space *fixed.Space, j *journal.Journal, cpus []numa.CPU) *Engine {
	e := &Engine{options: options, space: space, journal: j, names: names.New(), tags: new(tags.Index), quit: make(chan struct{})}
	e.names.Issued = func(id geo.ID, text string) { j.AppendShared(record.Name, record.AppendLabel(nil, uint64(id), text)) }
	e.order = e.names.Compare
	settings := tuning.Of(&options)
	shards := cmp.Or(settings.Shards, options.shardCount())
	cpus = workerCPUs(cpus, options.Workers)
	e.grid = grid.NewCore(grid.Config{
		Space: space, Shards: shards, Nodes: nodesOf(cpus), CellSize: options.CellSize, Room: e.room,
		KeepAbsent: !options.NoHistory, KeepArrivals: options.needsArrivals(), AlwaysRebuild: settings.AlwaysRebuild,
	})
	for i := range shards {
		e.shards = append(e.shards, newShard(e, i))
	}
	e.keepsRows = !options.NoHistory || options.needsArrivals()
	e.isBare = !e.keepsRows && options.MemoryLimit == 0 && options.Clock == nil
	e.latest.Store(math.MinInt64)
	if !options.NoHistory {
		config := history.Config{
			Space: space, Shards: len(e.shards), Barrier: e.barrier, Workers: options.Workers,
			Budget: options.MemoryLimit / workingShare, Retention: options.Retention, ReadOnly: options.ReadOnly,
			FragmentRows: settings.FragmentRows, SealRows: settings.SealRows, SlotLength: settings.SlotLength,
		}
		if options.Dir != "" {
			config.Due, config.Changed = j.Due, j.Changed
		}
		if options.Dir != "" && !options.ReadOnly {
			config.Files = j
		}
		e.history = history.NewCore(config)
	}
	e.fences = fence.NewSet(space, options.Workers, fenceHost{e})
	e.regions = shape.NewCache(space, regionBudget(options.MemoryLimit))
	e.workers = newWorkerPool(e, cpus)
	if settings.Flush != nil {
		*settings.Flush = func() error { return e.quiesce(e.grid.Review, (*history.Core).Flush) }
	}
	if settings.Drain != nil {
		*settings.Drain = func() error { return e.quiesce(e.grid.WaitIdle, (*history.Core).Seal) }
	}
	return e
}

// nodesOf returns the memory nodes of some CPUs, in their order.
func nodesOf(cpus []numa.CPU) (nodes []int) {
	for _, cpu := range cpus {
		if !slices.Contains(nodes, cpu.Node) {
			nodes = append(nodes, cpu.Node)
		}
	}
	return nodes
}

// regionBudget returns how many bytes the indexes of queried polygons may keep.
func regionBudget(limit int64) int64 {
	const share = 16 // one part in this many of a limit
	if limit == 0 {
		return shape.CacheBudget
	}
	return min(limit/share, shape.CacheBudget)
}

// start launches the background goroutines, which run until quit closes.
func (e *Engine) start() {
	e.started = true
	for _, s := range e.shards {
		s.notReports = s.grid.Applied()
	}
	e.workers.start()
	if e.options.Retention > 0 && !e.options.ReadOnly {
		e.background.Go(e.retentionLoop)
	}
	if e.options.ExpireAfter > 0 {
		e.background.Go(e.expiryLoop)
	}
}

// Close waits for the updates that are under way, stops every goroutine of the
// engine and frees its memory. From then on methods and running iterators give
// [ErrClosed], and so does Close.
//
// It saves all changes to the store, if there is one, and unlocks that. Whatever
// error it returns, the engine is closed.
func (e *Engine) Close() error {
	e.fences.Log.Close() // An Advance may be waiting for the subscriber who calls this.
	e.closing.Lock()
	defer e.closing.Unlock()
	if e.closed.Swap(true) {
		return ErrClosed
	}
	close(e.quit)
	e.background.Wait()
	e.lockAll() // A writer that comes after this sees that the engine is closed.
	e.unlockAll()
	err := e.journal.Close()
	if e.history != nil {
		e.history.Close()
	}
	e.grid.Close()
	e.regions.Close()
	e.fences.Close()
	return err
}

// Space returns where the engine's objects move.
func (e *Engine) Space() geo.Space { return e.space.Geo() }

func (e *Engine) now() geo.Time {
	if e.options.Clock == nil {
		return geo.TimeOf(time.Now())
	}
	return geo.TimeOf(e.options.Clock())
}

// quiesce waits for the grid's background work, and seals all history.
func (e *Engine) quiesce(grid func() error, seal func(*history.Core) error) error {
	err := grid()
	if e.history != nil {
		err = cmp.Or(err, seal(e.history))
	}
	return public(err)
}
