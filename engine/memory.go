package engine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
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
	// With a store, history's summaries of steps may keep 1/summaryShare of the limit.
	summaryShare = 8
)

// limitState is what holds an engine to its limit.
type limitState struct {
	full atomic.Bool // an engine without a store refuses to grow

	mu       sync.Mutex // held while that is decided
	rested   time.Time  // backoff: a full engine does not try to reclaim before this
	surveyed footprint

	named account
}

// catalogMemory returns the bytes of all that is neither grid nor history.
func (e *Engine) catalogMemory() int64 {
	bytes := e.names.Memory() + e.tags.Memory() + e.values.Memory() +
		e.fences.Memory() + e.fences.Log.Memory() + e.notes.Bytes() + e.deadlineBytes.Load() + e.outlierBytes.Load()
	if e.options.isNamed {
		return bytes + collectionBytes + shardBytes*int64(len(e.shards))
	}
	return bytes + e.host.events.Memory()
}

// allowance returns how many bytes of segments may stay in memory.
func (h *host) allowance() int64 {
	limit := h.root.options.MemoryLimit
	if limit == 0 {
		return defaultResident
	}
	return limit/2 - h.presentMemory() - h.journal.Memory()
}

// room returns how many more bytes an index that only serves queries may take.
func (h *host) room() int64 {
	switch options := &h.root.options; {
	case options.MemoryLimit == 0:
		return math.MaxInt64
	case options.Dir != "":
		return options.MemoryLimit - h.presentMemory()
	default:
		return options.MemoryLimit - h.memory()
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
	if e.host.isWithinLimit() {
		return nil
	}
	return public(e.findRoom())
}

func (h *host) isWithinLimit() bool {
	limit := h.root.options.MemoryLimit
	return limit == 0 || !h.limit.full.Load() && h.memory() <= limit
}

// makeRoom is admission control. It comes before each change that may take more memory.
func (e *Engine) makeRoom() error {
	if e.options.MemoryLimit == 0 || e.host.isWithinLimit() || e.journal.InAdvance() {
		return nil
	}
	return e.freeMemory()
}

// freeMemory is for an engine over its limit. It returns why a change must be refused.
func (e *Engine) freeMemory() error {
	if e.options.Dir != "" {
		e.host.trimPresent()
		e.host.sealNamed()
		if e.history != nil {
			e.history.ShedSummaries(e.options.MemoryLimit / summaryShare)
		}
		return cmp.Or(e.spillValues(), e.journal.MakeRoom())
	}
	return e.findRoom()
}

// findRoom reclaims memory in an engine without a store, and returns ErrMemoryLimit if
// the rest is over the limit. Caches that queries have built never count, so no query
// can stop ingest.
func (e *Engine) findRoom() error {
	h, limit := e.host, e.options.MemoryLimit
	f := &h.limit
	f.mu.Lock()
	defer f.mu.Unlock()
	used := h.survey(h.root, e)
	if !f.full.Load() && (used <= limit || h.survey(h.all()...) <= limit) {
		return nil
	}
	most := limit
	if e.history != nil {
		most -= limit / marginShare
	}
	if start := time.Now(); !f.full.Load() || used > most && !start.Before(f.rested) {
		if err := h.reclaim(most); err != nil {
			return err
		}
		used, f.rested = h.survey(h.root, e), time.Now().Add(restPerSweep*time.Since(start))
	}
	if f.full.Store(used > most); used > most {
		return fmt.Errorf("%w: it holds %d of %d bytes; raise MemoryLimit, set Retention, or set Dir to serve history from disk",
			ErrMemoryLimit, used, limit)
	}
	return nil
}

// reclaim compacts history, and then discards events and unused names, so as to hold
// no more than so many bytes.
func (h *host) reclaim(most int64) error {
	all := h.all()
	excess := h.survey(all...) - most
	for _, e := range all {
		// Sealed rows are smaller, forgotten ones go, and the working memory comes back.
		if excess > 0 && e.history != nil {
			if err := cmp.Or(e.history.Compact(), e.compactValues(context.Background())); err != nil && !e.isDropped.Load() {
				return err
			}
			excess = h.survey(e) - most
		}
	}
	if excess > 0 {
		h.events.Trim(max(h.events.Memory()-excess, h.root.options.MemoryLimit/eventShare))
		excess = h.survey(h.root) - most
	}
	for _, e := range all {
		if excess > 0 && e.fences.Log.Memory() > 0 {
			e.fences.Log.Trim(max(e.fences.Log.Memory()-excess, e.options.MemoryLimit/eventShare/int64(len(all))))
			excess = h.survey(e) - most
		}
	}
	for _, e := range all {
		if excess > 0 && e.names.Memory() > excess {
			e.shedNames(excess)
			excess = h.survey(e) - most
		}
	}
	return nil
}

// trimPresent is findRoom for an engine with a store. It refuses nothing, so a writer
// skips it if another is at it already.
func (h *host) trimPresent() {
	limit, f := h.root.options.MemoryLimit, &h.limit
	if h.presentMemory() <= limit || !f.mu.TryLock() {
		return
	}
	defer f.mu.Unlock()
	start, all, excess := time.Now(), h.all(), -limit
	if start.Before(f.rested) {
		return
	}
	h.regions.Clear()
	for _, e := range all {
		excess += e.grid.Shrink().Held + e.catalogMemory()
	}
	for _, e := range all {
		if before := e.names.Memory(); excess > 0 && before > excess {
			e.shedNames(excess)
			excess -= before - e.names.Memory()
		}
		e.recount()
	}
	f.rested = time.Now().Add(max(restPerSweep*time.Since(start), longestTick))
}

// sealNamed bounds the unsealed rows of named collections, each of which has the budget of a
// whole engine. If they have twice that together, it seals those that have the most until
// they have it once. Writers wait meanwhile.
func (h *host) sealNamed() {
	budget, working := h.root.options.MemoryLimit/workingShare, &h.limit.named.working
	if working.Load() <= 2*budget {
		return
	}
	h.limit.mu.Lock()
	defer h.limit.mu.Unlock()
	if working.Load() <= 2*budget {
		return
	}
	type load struct {
		engine *Engine
		bytes  int64
	}
	var loads []load
	for _, e := range h.all()[1:] {
		loads = append(loads, load{e, e.counted.working.Load()})
	}
	slices.SortFunc(loads, func(a, b load) int { return cmp.Compare(b.bytes, a.bytes) })
	for ; len(loads) > 0 && working.Load() > budget; loads = loads[1:] {
		_ = loads[0].engine.history.Flush() // It fails only if the collection has been shut.
		loads[0].engine.recount()
	}
}
