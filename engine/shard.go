package engine

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/deadline"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
	"github.com/mmgrid/mmgrid/internal/sys/spinlock"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	// There are several shards for each worker, so that writers seldom meet. More would
	// cost each update a cache miss, for the shard's own lines.
	leastShards, shardsPerWorker = 256, 4
	// Each shard takes some memory however little it holds, so under a limit an engine
	// has at most one for each so many bytes.
	bytesPerShard = 256 << 10
	// There may be thousands of named collections, so they have fewer.
	leastNamedShards, mostNamedShards = 16, 32
)

// shardCount returns how many shards suit the options: a power of two.
func (o *Options) shardCount() int {
	n := max(leastShards, 2*shardsPerWorker*o.Workers-1)
	if o.MemoryLimit > 0 {
		n = int(min(int64(n), max(o.MemoryLimit/bytesPerShard, 1)))
	}
	if n = cmp.Or(tuning.Of(o).Shards, n); o.isNamed {
		n = min(n, max(leastNamedShards, shardsPerWorker*o.Workers), mostNamedShards)
	}
	return 1 << (bits.Len(uint(n)) - 1)
}

// A shard is a lock stripe: the objects of a range of keys. All that changes an object
// does so under its shard's lock, so the present, the log, history, tags and fences see
// its changes in one order. Queries never take that lock.
type shard struct {
	engine *Engine
	index  int
	grid   *grid.Shard
	mu     *spinlock.Mutex // the grid's

	// mu guards the rest. An update that is accepted writes none of it.
	rejected   int64
	notReports int64    // of the rows that the grid has applied: tombstones, and those replayed
	earliest   geo.Time // no present object without a deadline was last heard of before this
	deadlines  deadline.Queue
	speeds     speedCheck
	released   []releasedName // released names, oldest first
	payload    []byte         // scratch for a log record
	watches    *watches       // for the fences with a condition
	steps      []fixed.Step   // not yet passed to the fences
}

func newShard(e *Engine, index int) *shard {
	g := e.grid.Shard(index)
	return &shard{engine: e, index: index, grid: g, mu: g.Mutex(), earliest: math.MinInt64}
}

func (e *Engine) shardOf(id geo.ID) *shard { return e.shards[sharding.Of(id, len(e.shards))] }

// lock starts a write, unless the engine is closed.
func (s *shard) lock() error {
	s.mu.Lock()
	if s.engine.closed.Load() {
		s.mu.Unlock()
		return s.engine.errClosed()
	}
	return nil
}

// locked calls do under the shard's lock, unless the engine is closed.
func (s *shard) locked(do func() error) error {
	if err := s.lock(); err != nil {
		return err
	}
	defer s.mu.Unlock()
	return do()
}

// lockAll blocks every writer until unlockAll. Nobody else waits for a shard while
// holding one, and all who call this go in the same order.
func (e *Engine) lockAll() {
	for _, s := range e.shards {
		s.mu.Lock()
	}
}

// barrier returns when each critical section that was under way has ended.
func (e *Engine) barrier() {
	for _, s := range e.shards {
		s.mu.Lock()
		s.mu.Unlock() //nolint:staticcheck // waiting for the holder is the purpose
	}
}

func (e *Engine) unlockAll() {
	for _, s := range e.shards {
		s.mu.Unlock()
	}
}
