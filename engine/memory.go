package engine

import (
	"fmt"
	"sync"
	"sync/atomic"
)

const (
	// defaultResident is the bytes of segments that stay in memory if there is a
	// store and no limit.
	defaultResident = 256 << 20
	// Rows that wait to be sealed, with the room to do that in, get one part in
	// this many of a limit. With merging and the collector's slack that comes to
	// half of it, which segments never get.
	workingShare = 7
	// Without a store, an engine that has reached its limit takes updates again
	// when one part in this many is free.
	marginShare = 8
)

// fullness is whether an engine without a store refuses to grow.
type fullness struct {
	full atomic.Bool
	mu   sync.Mutex // held while that is decided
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
	return e.grid.Memory() + e.names.Memory() + e.tags.Memory() + e.fences.Memory() + e.notes.Bytes()
}

// allowance returns how many bytes of segments may stay in memory.
func (e *Engine) allowance() int64 {
	limit := e.options.MemoryLimit
	if limit == 0 {
		return defaultResident
	}
	return limit/2 - e.presentMemory() - e.journal.Memory()
}

// makeRoom comes before each change that may take more memory.
func (e *Engine) makeRoom() error {
	limit, f := e.options.MemoryLimit, &e.fullness
	if limit == 0 || !f.full.Load() && e.memory() <= limit || e.journal.Midway() {
		return nil
	}
	if e.options.Dir != "" {
		return e.journal.MakeRoom()
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.full.Swap(true) && e.history != nil {
		// Sealed rows are smaller, and the memory for sealing and merging comes back.
		if err := e.history.Flush(); err != nil {
			return err
		}
		_ = e.history.Merge() // It fails only after Close.
	}
	if e.grid.Len() == 0 { // No object is left to go and push the gone names out.
		e.lockAll()
		for _, s := range e.shards {
			s.reapNames(0)
		}
		e.unlockAll()
	}
	if used := e.memory(); used > limit-limit/marginShare {
		return fmt.Errorf("%w: it holds %d of %d bytes; raise MemoryLimit, set Retention, or set Dir to serve history from disk",
			ErrMemoryLimit, used, limit)
	}
	f.full.Store(false)
	return nil
}
