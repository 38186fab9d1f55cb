package grid

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/latch"
)

// MaxObjects is the most objects that a grid holds, if they spread evenly over its shards.
const MaxObjects = 1 << 30

// ErrClosed is what a grid's methods return after Close.
var ErrClosed = errors.New("the grid is closed")

// A Core is a grid. Its methods are safe for concurrent use.
//
// Each object belongs to one [Shard], and is changed under that shard's lock. Queries
// take no lock.
type Core struct {
	config  Config
	space   *fixed.Space
	shards  []Shard
	pools   []object.Pool // by memory node
	handles cell.Handles  // of the present's slots
	epochs  latch.Epochs
	closed  atomic.Bool
	// A shard does its chores when its count of updates changes above these bits.
	choreMask int64
	// pause lets tests stop a thread at each step of the protocol.
	pause func(step)

	present  rebuilder
	forecast forecaster
	janitor  janitor
	quit     chan struct{}

	// Sloppy counters, to which each shard adds only now and then.
	_                [64]byte
	objects, updates atomic.Int64
	_                [64]byte
}

// NewCore returns an empty grid.
func NewCore(config Config) *Core {
	if len(config.Nodes) == 0 {
		config.Nodes = []int{-1}
	}
	c := &Core{config: config, space: config.Space, choreMask: updatesPerChore - 1, quit: make(chan struct{})}
	if config.AlwaysRebuild {
		c.choreMask = 3
	}
	c.handles.Init()
	c.shards, c.pools = make([]Shard, config.Shards), make([]object.Pool, len(config.Nodes))
	first := c.newLayout(nil, c.firstSpec())
	for i := range c.shards {
		s := &c.shards[i]
		s.core, s.node, s.layouts[presentIndex] = c, i*len(c.pools)/len(c.shards), first
		pool := &c.pools[s.node]
		pool.Node, pool.Arrivals = config.Nodes[s.node], config.KeepArrivals
		s.objects.Init(pool)
	}
	c.present.start(c, presentIndex, first, c.reviewPresent)
	c.forecast.start(c, forecastIndex, nil, c.reviewForecast)
	c.janitor.start(c)
	return c
}

// Close waits for running calls and frees the grid. It is called once.
func (c *Core) Close() {
	c.closed.Store(true)
	close(c.quit)
	c.present.task.Stop()
	c.forecast.task.Stop()
	c.janitor.task.Stop()
	for stamp := c.epochs.Now(); !c.epochs.Passed(stamp); {
		time.Sleep(shortestNap)
	}
	for i := range c.shards {
		c.shards[i].free()
	}
	c.present.free()
	c.forecast.free()
}

// enter starts a read. Close either sees the guard or has been seen here.
func (c *Core) enter() (latch.Guard, error) {
	guard := c.epochs.Enter()
	if c.closed.Load() {
		guard.Leave()
		return guard, ErrClosed
	}
	return guard, nil
}

// Shard returns shard i.
func (c *Core) Shard(i int) *Shard { return &c.shards[i] }

// ShardOf returns an object's shard.
func (c *Core) ShardOf(id geo.ID) *Shard { return &c.shards[sharding.Of(id, len(c.shards))] }

// Len returns how many objects are present. It reads a line of every shard.
func (c *Core) Len() (n int) {
	for i := range c.shards {
		n += int(offheap.Load(&c.shards[i].present))
	}
	return n
}

// RoughLen is Len to within a sixteenth, for one load.
func (c *Core) RoughLen() int { return int(c.objects.Load()) }

// CellSize returns the height of a cell where objects are most crowded, as a distance.
func (c *Core) CellSize() float64 {
	return float64(uint64(1)<<c.present.newest().Layer(dense).Size().Y) * c.space.StepLength()
}

// Review returns when the cell size has been reviewed and all that is retired
// has been reclaimed, which takes as long as an older query runs.
func (c *Core) Review() error { return c.present.ask(nil) }

// WaitIdle returns when the reviews that updates have made due are over.
func (c *Core) WaitIdle() error { return errors.Join(c.present.waitIdle(), c.forecast.waitIdle()) }

// Get returns the state of an object that is present, or absent but remembered.
func (c *Core) Get(id geo.ID) (fixed.State, bool) {
	guard, err := c.enter()
	if err != nil {
		return fixed.State{}, false
	}
	defer guard.Leave()
	state, _ := c.ShardOf(id).objects.Read(id, &query.Filter{})
	return state, state.Row.Time >= geo.MinTime
}

// Has reports whether the object is present, or absent but remembered.
func (c *Core) Has(id geo.ID) bool {
	_, has := c.Get(id)
	return has
}

// where returns an object's position, or Nowhere, and never waits. It reads the slot,
// as a scan of the cell does, so that both see a move at the same instant.
func (c *Core) where(id geo.ID) fixed.Pos {
	if h := c.ShardOf(id).objects.Where(id); h != 0 {
		return c.handles.Slot(h, 0).Pos()
	}
	return fixed.Nowhere
}

// slotOf returns the slot of a record's object, or 0, to its writer.
func (c *Core) slotOf(r *object.Record) cell.Slot { return c.handles.Slot(r.Handle(), r.Layer()) }
