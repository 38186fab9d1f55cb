package engine

// The memory limit is checked at each write, so the check must not visit the collections.
// Named ones therefore add their memory to sloppy counters, after a write or a sealing that
// has changed it by a step. The root's is read as it is. Before anything is refused, all are
// counted anew.

import (
	"sync"
	"sync/atomic"
)

// A named collection's count may be off by leastStep bytes, or by 1/stepShare.
const leastStep, stepShare = 2 << 10, 128

// What an empty named collection holds, for itself and for each shard.
const collectionBytes, shardBytes = 24 << 10, 640

// An account is the bytes of one named collection, or of all.
type account struct {
	mu      sync.Mutex // for one collection's writers
	all     atomic.Int64
	present atomic.Int64 // what cannot be served from disk
	working atomic.Int64 // unsealed rows and the buffers for sealing them
}

// ownMemory returns the bytes that the collection holds. It takes no lock.
func (e *Engine) ownMemory() int64 {
	if e.history == nil {
		return e.ownPresentMemory()
	}
	return e.ownPresentMemory() + e.history.Memory()
}

func (e *Engine) ownPresentMemory() int64 { return e.grid.Memory() + e.catalogMemory() }

// memory returns the bytes that the engine holds, if it has a limit. It takes no lock.
func (h *host) memory() int64 {
	return h.root.ownMemory() + h.limit.named.all.Load() + h.regions.Memory()
}

// presentMemory returns the part of memory that cannot be served from disk.
func (h *host) presentMemory() int64 {
	return h.root.ownPresentMemory() + h.limit.named.present.Load() + h.regions.Memory()
}

// recountIfChanged is recount if the collection's memory has changed by a step.
func (e *Engine) recountIfChanged() {
	counted := e.counted.all.Load()
	if change := e.ownMemory() - counted; max(change, -change) > max(leastStep, counted/stepShare) {
		e.recount()
	}
}

// recount brings the host's counters up to date with the collection.
func (e *Engine) recount() {
	if !e.isCounted {
		return
	}
	own, total := &e.counted, &e.host.limit.named
	own.mu.Lock()
	defer own.mu.Unlock()
	var all, present, working int64
	if e.Exists() {
		if all, present = e.ownMemory(), e.ownPresentMemory(); e.history != nil {
			working = e.history.WorkingMemory()
		}
	}
	total.all.Add(all - own.all.Swap(all))
	total.present.Add(present - own.present.Swap(present))
	total.working.Add(working - own.working.Swap(working))
}

// A footprint is the memory of some collections, as a survey for the limit found it.
type footprint struct {
	held, needed int64 // see [grid.Footprint]
	rest         int64 // all but the grid
	counted      int64 // what their accounts said then
}

// survey has some collections shed their caches, and returns the bytes that count against
// the limit. Each other collection counts as when it was last surveyed, plus what its account
// has gained since. The caller holds the limit's lock.
//
// The records of removed objects are room for new ones. Nothing else can use them, so
// they count as room only up to a share of the limit, which bounds the overrun.
func (h *host) survey(some ...*Engine) int64 {
	if h.regions.Memory() > 0 {
		h.regions.Clear()
	}
	sum := &h.limit.surveyed
	for _, e := range some {
		now, was := e.measure(), e.surveyed
		e.surveyed, *sum = now, footprint{
			sum.held + now.held - was.held, sum.needed + now.needed - was.needed,
			sum.rest + now.rest - was.rest, sum.counted + now.counted - was.counted,
		}
	}
	limit := h.root.options.MemoryLimit
	return max(sum.needed, min(sum.held, limit)-limit/reusableShare) + sum.rest + h.limit.named.all.Load() - sum.counted
}

func (e *Engine) measure() footprint {
	if e.recount(); !e.Exists() {
		return footprint{}
	}
	grid := e.grid.Shrink()
	f := footprint{held: grid.Held, needed: grid.Needed, rest: e.catalogMemory(), counted: e.counted.all.Load()}
	if e.history != nil {
		e.history.ShedSummaries(0)
		f.rest += e.history.Memory()
	}
	return f
}

// uncount takes a dropped collection out of the accounts.
func (h *host) uncount(e *Engine) {
	if e.isCounted {
		h.limit.mu.Lock()
		defer h.limit.mu.Unlock()
		h.survey(e)
	}
}
