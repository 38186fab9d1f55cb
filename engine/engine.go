package engine

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"time"
	"weak"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/text"
	"github.com/mmgrid/mmgrid/internal/feature/values"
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
// heap, so it must be closed. A named collection of objects is an Engine too; see
// [Engine.Collection].
type Engine struct {
	host    *host
	name    string
	options Options
	space   *fixed.Space
	order   knn.Order
	shards  []*shard

	grid    *grid.Core
	history *history.Core // nil with NoHistory
	names   *names.Dictionary
	tags    *tags.Index
	values  *values.Store
	fences  *fence.Set
	regions *shape.Cache
	notes   text.Index
	journal *journal.Collection

	// keepsRows is set if a report goes anywhere but to the grid and the fences.
	keepsRows bool
	// A bare engine needs nothing of the clock but the latest that a report may be dated,
	// and has no reason to refuse or slow a good one. latest is that, as of a recent reading.
	isBare bool
	latest atomic.Int64

	releases  atomic.Int64 // of names
	started   bool         // replay is over
	isMade    atomic.Bool
	isDropped atomic.Bool // set before closed
	closed    atomic.Bool
	quit      chan struct{}

	configuration atomic.Pointer[CollectionOptions]
	due           dueTimes
	deadlineBytes atomic.Int64
	outlierBytes  atomic.Int64 // see max_speed.go
	retained      geo.Time     // when the retention task last came by

	isCounted bool // it has a name, and there is a memory limit
	counted   account
	surveyed  footprint // guarded by the limit's lock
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
	if err := e.journal.Start(e.host.state()); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	e.host.start()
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
	h := &host{journal: j, cpus: workerCPUs(cpus, options.Workers), unmade: map[string]weak.Pointer[Engine]{}}
	h.events.IsUnion = true
	h.workers, h.regions = newWorkerPool(&options, h.cpus), shape.NewCache(space, regionBudget(options.MemoryLimit))
	h.root = newEngine(h, "", options, space)
	h.root.isMade.Store(true)
	h.list.Store(&[]*Engine{h.root})
	if flush := tuning.Of(&options).Flush; flush != nil {
		*flush = func() error { return h.quiesce((*grid.Core).Review, (*history.Core).Flush) }
	}
	if drain := tuning.Of(&options).Drain; drain != nil {
		*drain = func() error { return h.quiesce((*grid.Core).WaitIdle, (*history.Core).Seal) }
	}
	return h.root, nil
}

// newEngine makes a collection's parts. While they are empty they hold only a little Go
// memory, and no goroutine.
func newEngine(h *host, name string, options Options, space *fixed.Space) *Engine {
	e := &Engine{host: h, name: name, options: options, space: space, regions: h.regions, names: names.New(), tags: new(tags.Index), quit: make(chan struct{})}
	j := h.journal.NewCollection(name, contents{e})
	e.journal, e.isCounted, e.retained = j, name != "" && options.MemoryLimit > 0, math.MinInt64
	e.configuration.Store(&CollectionOptions{options.ExpireAfter, options.Retention})
	e.due.init()
	e.names.Issued = func(id geo.ID, text string) { j.AppendShared(record.Name, record.AppendLabel(nil, uint64(id), text)) }
	e.order = e.names.Compare
	settings := tuning.Of(&options)
	shards := options.shardCount()
	e.grid = grid.NewCore(grid.Config{
		Space: space, Shards: shards, Nodes: nodesOf(h.cpus), CellSize: options.CellSize, Room: h.room,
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
			Budget: options.MemoryLimit / workingShare, Retention: options.Retention, ReadOnly: options.ReadOnly, Small: name != "",
			FragmentRows: settings.FragmentRows, SealRows: settings.SealRows, SlotLength: settings.SlotLength,
		}
		config.Changed = func() {
			e.recount()
			j.Changed()
		}
		if options.Dir != "" {
			config.Due = j.Due
		}
		if options.Dir != "" && !options.ReadOnly {
			config.Files = j
		}
		e.history = history.NewCore(config)
	}
	e.values = e.newValues()
	e.fences = fence.NewSet(space, options.Workers, fenceHost{e})
	e.fences.Join(&h.events, name, e.names.Text)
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

// Close waits for the updates that are under way, stops every goroutine of the
// engine and frees its memory. From then on methods and running iterators give
// [ErrClosed], and so does Close.
//
// It saves all changes to the store, if there is one, and unlocks that. Whatever
// error it returns, the engine is closed.
//
// On a named collection Close does nothing: that is closed with its engine.
func (e *Engine) Close() error {
	if e.name != "" {
		return e.errIfClosed()
	}
	return e.host.close()
}

// shut ends the collection's use, and waits for the changes that are under way.
func (e *Engine) shut() {
	e.closed.Store(true)
	e.fences.Log.Close()
	close(e.quit)
	e.barrier() // A writer that comes after this sees that the collection is closed.
}

// free gives back the memory of a collection that has been shut.
func (e *Engine) free() {
	e.values.Close()
	if e.history != nil {
		e.history.Close()
	}
	e.grid.Close()
	e.fences.Close()
}

// Space returns where the engine's objects move.
func (e *Engine) Space() geo.Space { return e.space.Geo() }

func (e *Engine) now() geo.Time {
	if e.options.Clock == nil {
		return geo.TimeOf(time.Now())
	}
	return geo.TimeOf(e.options.Clock())
}

// quiesce waits for the grids' background work, and seals all history.
func (h *host) quiesce(settle func(*grid.Core) error, seal func(*history.Core) error) (err error) {
	for _, e := range h.all() {
		if err = cmp.Or(err, settle(e.grid)); e.history != nil {
			err = cmp.Or(err, seal(e.history))
		}
		e.values.WaitIdle()
	}
	return public(err)
}
