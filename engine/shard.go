package engine

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

// A shard is the writer's side of the objects whose IDs hash to it. All that
// changes an object does so under its shard's lock, so the present, history, tags
// and fences see its changes in one order. Queries never take that lock.
type shard struct {
	engine *Engine
	index  int
	cpu    int // where its worker runs

	_ [64]byte // padding against false sharing with the read-only fields above
	// parts counts the large batches that are being applied here, between two runs or in one.
	parts atomic.Int32
	mu    sync.Mutex
	// mu guards the rest.
	accepted, rejected int64
	earliest           geo.Time     // no present object was last heard of before this
	released           []geo.ID     // released names, oldest first
	rows               []fixed.Row  // scratch for one run
	payload            []byte       // scratch for its log record
	steps              []fixed.Step // not yet passed to the fences
	_                  [64]byte
}

func newShard(e *Engine, index, cpu int) *shard {
	return &shard{engine: e, index: index, cpu: cpu, earliest: math.MinInt64}
}

func (e *Engine) shardOf(id geo.ID) *shard { return e.shards[sharding.Of(id, len(e.shards))] }

// lock starts a write, unless the engine is closed.
func (s *shard) lock() error {
	s.mu.Lock()
	if s.engine.closed.Load() {
		s.mu.Unlock()
		return ErrClosed
	}
	return nil
}

// isBusy reports whether a writer was in the shard just now.
func (s *shard) isBusy() bool {
	if !s.mu.TryLock() {
		return true
	}
	s.mu.Unlock()
	return false
}

// lockAll blocks every writer until unlockAll.
func (e *Engine) lockAll() {
	for _, s := range e.shards {
		s.mu.Lock()
	}
}

func (e *Engine) unlockAll() {
	for _, s := range e.shards {
		s.mu.Unlock()
	}
}
