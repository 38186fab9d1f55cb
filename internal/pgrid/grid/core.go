package grid

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/latch"
)

// ErrClosed is what a grid's methods return after Close.
var ErrClosed = errors.New("the grid is closed")

// A Core is a grid. Its methods are safe for concurrent use.
//
// Each object belongs to the shard that [sharding.Of] names. Writers of different
// shards run in parallel, and those of one shard take turns.
type Core struct {
	config Config
	space  *fixed.Space
	shards []*shard
	tables []*object.Table // each shard's
	epochs latch.Epochs
	closed atomic.Bool
	// pause lets tests stop a thread at each step of the protocol.
	pause func(step)

	present    rebuilder
	forecast   forecaster
	quit       chan struct{}
	rebuilders sync.WaitGroup
}

// NewCore returns an empty grid.
func NewCore(config Config) *Core {
	c := &Core{config: config, space: config.Space, quit: make(chan struct{})}
	first := c.newLayout(c.firstSpec())
	for i, node := range config.Nodes {
		s := newShard(c, i, node, first)
		c.shards, c.tables = append(c.shards, s), append(c.tables, s.objects)
	}
	c.present.start(c, presentIndex, first, c.reviewPresent)
	c.forecast.start(c, forecastIndex, nil, c.reviewForecast)
	return c
}

// Close waits for running calls and frees the grid. It is called once.
func (c *Core) Close() {
	c.closed.Store(true)
	close(c.quit)
	c.rebuilders.Wait()
	for stamp := c.epochs.Now(); !c.epochs.Passed(stamp); {
		time.Sleep(shortestNap)
	}
	for _, s := range c.shards {
		s.free()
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

// lock starts a write to a shard, or returns false after Close.
func (s *shard) lock() bool {
	s.mu.Lock()
	if s.core.closed.Load() {
		s.mu.Unlock()
		return false
	}
	return true
}

// Len returns how many objects are present.
func (c *Core) Len() (n int) {
	for _, s := range c.shards {
		n += int(s.shownPresent.Load())
	}
	return n
}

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
	r := c.find(id)
	if r.Record == nil {
		return fixed.State{}, false
	}
	state, _ := r.Read(&query.Filter{})
	return state, state.Row.Time >= geo.MinTime
}

// Has reports whether the object is present, or absent but remembered.
func (c *Core) Has(id geo.ID) bool {
	_, has := c.Get(id)
	return has
}

func (c *Core) find(id geo.ID) object.Ref { return c.tables[sharding.Of(id, len(c.tables))].Find(id) }
