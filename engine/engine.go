package engine

import (
	"cmp"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fence"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/history"
	"github.com/mmgrid/mmgrid/internal/names"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/tags"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/numa"
	"github.com/mmgrid/mmgrid/pgrid"
)

// An Engine holds a fleet of moving objects. Most of its memory is outside the Go
// heap, so it must be closed.
type Engine struct {
	options Options
	space   *fixed.Space
	order   query.Order
	shards  []*shard

	grid    *pgrid.Core
	history *history.Core // nil with NoHistory
	names   *names.Dictionary
	tags    *tags.Index
	fences  *fence.Set
	crew    *crew

	closed     atomic.Bool
	closing    sync.Mutex // held for the whole of Close
	quit       chan struct{}
	background sync.WaitGroup
}

// Open returns an empty engine.
func Open(options Options) (*Engine, error) {
	cpus := numa.Discover().CPUs
	if err := options.complete(len(cpus)); err != nil {
		return nil, err
	}
	space, err := fixed.NewSpace(options.Space)
	if err != nil {
		return nil, invalid(err)
	}
	e := assemble(options, space, cpus)
	e.start()
	return e, nil
}

// assemble makes an engine's parts, with a shard for each worker.
func assemble(options Options, space *fixed.Space, cpus []numa.CPU) *Engine {
	e := &Engine{options: options, space: space, names: names.New(), tags: new(tags.Index), quit: make(chan struct{})}
	e.order = e.names.Compare
	nodes := make([]int, options.Workers)
	for i := range nodes {
		cpu := cpus[i%len(cpus)]
		e.shards, nodes[i] = append(e.shards, newShard(e, i, cpu.ID)), cpu.Node
	}
	settings := tuning.Of(&options)
	e.grid = pgrid.NewCore(query.GridConfig{
		Space: space, Nodes: nodes, CellSize: options.CellSize,
		KeepAbsent: !options.NoHistory, Restless: settings.Restless,
	})
	if !options.NoHistory {
		e.history = history.NewCore(history.Config{
			Space: space, Shards: len(e.shards), Workers: options.Workers,
			FragmentRows: settings.FragmentRows, SealRows: settings.SealRows, SlotLength: settings.SlotLength,
		})
	}
	e.fences = fence.NewSet(space, len(e.shards), fenced{e})
	e.crew = newCrew(e, len(cpus))
	if settings.Settled != nil {
		*settings.Settled = e.settle
	}
	return e
}

// start sets the background work going, which lasts until quit closes.
func (e *Engine) start() {
	e.crew.start()
	if e.options.ExpireAfter > 0 {
		e.background.Go(e.keepExpiring)
	}
}

// Close waits for the updates that are under way, stops every goroutine of the
// engine and frees its memory. From then on methods and running iterators give
// [ErrClosed], and so does Close.
func (e *Engine) Close() error {
	e.closing.Lock()
	defer e.closing.Unlock()
	if e.closed.Swap(true) {
		return ErrClosed
	}
	close(e.quit)
	e.fences.Log.Close()
	e.background.Wait()
	e.lockAll() // A writer that comes after this sees that the engine is closed.
	e.unlockAll()
	if e.history != nil {
		e.history.Close()
	}
	e.grid.Close()
	return nil
}

// Space returns where the engine's objects move.
func (e *Engine) Space() geo.Space { return e.space.Geo() }

func (e *Engine) now() geo.Time { return geo.TimeOf(e.options.Clock()) }

// settle finishes the background work that the updates so far have caused.
func (e *Engine) settle() error {
	err := e.grid.Settle()
	if e.history != nil {
		err = cmp.Or(err, e.history.Flush())
	}
	return public(err)
}
