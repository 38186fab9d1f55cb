package engine

import (
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// defaultResident is the bytes of segments that stay in memory if there is a
	// store and no limit.
	defaultResident = 256 << 20
	// Unsealed rows and the buffers for sealing them get 1/workingShare of a limit.
	// With merging and the collector's slack that comes to half of the limit, which
	// segments never get.
	workingShare = 7
	// Changes that wait to be logged get 1/logShare of a limit at most.
	logShare = 8
	// marginShare is hysteresis: a full engine with history and no store takes updates
	// again when 1/marginShare of the limit is free. With less, it would seal at each one.
	marginShare = 8
	// The records of removed objects count as free, up to 1/reusableShare of the limit.
	reusableShare = 4
	// Old events are discarded to make room for writes, down to 1/eventShare of the limit.
	eventShare = 16
)

// limitState is whether an engine without a store refuses to grow.
type limitState struct {
	full atomic.Bool

	mu     sync.Mutex // held while that is decided
	rested time.Time  // backoff: a full engine does not try to reclaim before this
}

// memory returns the bytes that the engine holds. It takes no lock.
func (e *Engine) memory() int64 {
	if e.history == nil {
		return e.presentMemory()
	}
	return e.presentMemory() + e.history.Memory()
}

// presentMemory returns the part of memory that cannot be served from disk.
func (e *Engine) presentMemory() int64 {
	return e.grid.Memory() + e.catalogMemory() + e.regions.Memory()
}

// catalogMemory returns the bytes of names, tags, fences, events and notes.
func (e *Engine) catalogMemory() int64 {
	return e.names.Memory() + e.tags.Memory() + e.fences.Memory() + e.fences.Log.Memory() + e.notes.Bytes()
}

// allowance returns how many bytes of segments may stay in memory.
func (e *Engine) allowance() int64 {
	limit := e.options.MemoryLimit
	if limit == 0 {
		return defaultResident
	}
	return limit/2 - e.presentMemory() - e.journal.Memory()
}

// room returns how many more bytes an index that only serves queries may take.
func (e *Engine) room() int64 {
	switch limit := e.options.MemoryLimit; {
	case limit == 0:
		return math.MaxInt64
	case e.options.Dir != "":
		return limit - e.presentMemory()
	default:
		return limit - e.memory()
	}
}

// Ready returns why the engine would refuse a report now, or nil: [ErrClosed],
// [ErrReadOnly], [ErrMemoryLimit] or the store's failure. It suits a readiness probe,
// because it looks for room as a write would, and so notices when there is some again.
func (e *Engine) Ready() error {
	if err := e.writable(); err != nil {
		return err
	}
	if e.options.Dir != "" {
		return public(e.journal.Stats().Err)
	}
	if e.isWithinLimit() {
		return nil
	}
	return public(e.findRoom())
}

func (e *Engine) isWithinLimit() bool {
	limit := e.options.MemoryLimit
	return limit == 0 || !e.limit.full.Load() && e.memory() <= limit
}

// makeRoom is admission control. It comes before each change that may take more memory.
func (e *Engine) makeRoom() error {
	if e.isWithinLimit() || e.journal.InAdvance() {
		return nil
	}
	return e.freeMemory()
}

// freeMemory is for an engine over its limit. It returns why a change must be refused.
func (e *Engine) freeMemory() error {
	if e.options.Dir != "" {
		e.trimPresent()
		return e.journal.MakeRoom()
	}
	return e.findRoom()
}

// findRoom reclaims memory in an engine without a store, and returns ErrMemoryLimit if
// the rest is over the limit. Caches that queries have built never count, so no query
// can stop ingest.
func (e *Engine) findRoom() error {
	limit, f := e.options.MemoryLimit, &e.limit
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.full.Load() && e.charged() <= limit {
		return nil
	}
	most := limit
	if e.history != nil {
		most -= limit / marginShare
	}
	if start := time.Now(); e.charged() > most && (!f.full.Load() || !start.Before(f.rested)) {
		if err := e.reclaim(most); err != nil {
			return err
		}
		f.rested = time.Now().Add(restPerSweep * time.Since(start))
	}
	used := e.charged()
	if f.full.Store(used > most); used > most {
		return fmt.Errorf("%w: it holds %d of %d bytes; raise MemoryLimit, set Retention, or set Dir to serve history from disk",
			ErrMemoryLimit, used, limit)
	}
	return nil
}

// charged sheds the caches, and returns the bytes that count against the limit.
// The records of removed objects are room for new ones. Nothing else can use them, so
// they count as room only up to a share of the limit, which bounds the overrun.
func (e *Engine) charged() int64 {
	if e.regions.Memory() > 0 {
		e.regions.Clear()
	}
	limit, grid := e.options.MemoryLimit, e.grid.Shrink()
	used := max(grid.Needed, min(grid.Held, limit)-limit/reusableShare) + e.catalogMemory()
	if e.history != nil {
		used += e.history.Memory()
	}
	return used
}

// reclaim compacts history, and then discards events and unused names, so as to hold
// no more than so many bytes.
func (e *Engine) reclaim(most int64) error {
	if e.history != nil {
		// Sealed rows are smaller, forgotten ones go, and the working memory comes back.
		if err := e.history.Compact(); err != nil {
			return err
		}
	}
	if excess := e.charged() - most; excess > 0 {
		e.fences.Log.Trim(max(e.fences.Log.Memory()-excess, e.options.MemoryLimit/eventShare))
	}
	if excess := e.charged() - most; excess > 0 {
		e.shedNames(excess)
	}
	return nil
}

// trimPresent is findRoom for an engine with a store. It refuses nothing, so a writer
// skips it if another is at it already.
func (e *Engine) trimPresent() {
	limit, f := e.options.MemoryLimit, &e.limit
	if e.presentMemory() <= limit || !f.mu.TryLock() {
		return
	}
	defer f.mu.Unlock()
	if start := time.Now(); !start.Before(f.rested) {
		e.regions.Clear()
		if excess := e.grid.Shrink().Held + e.catalogMemory() - limit; excess > 0 {
			e.shedNames(excess)
		}
		f.rested = time.Now().Add(max(restPerSweep*time.Since(start), longestTick))
	}
}
