package engine

import (
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/numa"
)

// A host is what the collections of an engine share. Each collection is an [Engine], and
// the root is the one that [Open] returned.
type host struct {
	root     *Engine
	journal  *journal.Journal
	cpus     []numa.CPU // of the workers
	workers  *workerPool
	regions  *shape.Cache
	events   fence.Log // of all collections, for those who subscribe to that
	limit    limitState
	replayer replayer

	expiry    expirer
	retention parallel.Task
	closing   sync.RWMutex // held for the whole of Close, and shared by Advances

	// made has the named collections that exist, by name, and list all that exist, the root
	// first. Both are read without a lock. list is appended to in place, or else replaced.
	made sync.Map
	list atomic.Pointer[[]*Engine]

	// mu guards the changing of those, and unmade. It is taken before the journal's locks.
	mu sync.Mutex
	// unmade has the collections that have been asked for and not written to. They hold
	// nothing but Go memory, so the collector frees those that nobody has any more.
	unmade map[string]weak.Pointer[Engine]
}

// all returns the collections that exist, the root first. The caller must not change the list.
func (h *host) all() []*Engine { return *h.list.Load() }

func (h *host) find(name string) *Engine {
	found, _ := h.made.Load(name)
	e, _ := found.(*Engine)
	return e
}

// enlist makes a named collection exist. The caller holds mu, as for delist.
func (h *host) enlist(e *Engine) {
	list := append(h.all(), e)
	h.list.Store(&list)
	h.made.Store(e.name, e)
	delete(h.unmade, e.name)
	e.isMade.Store(true)
}

func (h *host) delist(e *Engine) {
	list := slices.DeleteFunc(slices.Clone(h.all()), func(other *Engine) bool { return other == e })
	h.list.Store(&list)
	h.made.Delete(e.name)
}

// handles returns all collections that a program may have, made or not. The caller holds mu.
func (h *host) handles() []*Engine {
	all := slices.Clone(h.all())
	for _, pointer := range h.unmade {
		if e := pointer.Value(); e != nil {
			all = append(all, e)
		}
	}
	return all
}

// barrier returns when each change to any collection that was under way has ended.
func (h *host) barrier() {
	for _, e := range h.all() {
		e.barrier()
	}
}

// start launches the background work, once replay is over.
func (h *host) start() {
	for _, e := range h.all() {
		e.started = true
		for _, s := range e.shards {
			s.notReports = s.grid.Applied()
		}
		e.recount()
	}
	h.workers.start()
	h.expiry.start(h)
	h.retention.Init(h.retainAll)
	if !h.root.options.ReadOnly && slices.ContainsFunc(h.all(), (*Engine).hasRetention) {
		h.retention.Wake()
	}
}

// close is [Engine.Close] of the root.
func (h *host) close() error {
	h.events.Close()
	for _, e := range h.all() {
		e.fences.Log.Close() // An Advance may be waiting for the subscriber who calls this.
	}
	h.closing.Lock()
	defer h.closing.Unlock()
	h.mu.Lock()
	if h.root.closed.Load() {
		h.mu.Unlock()
		return ErrClosed
	}
	all := h.handles()
	for _, e := range all {
		e.shut()
	}
	h.mu.Unlock()
	h.workers.stop()
	h.expiry.task.Stop()
	h.retention.Stop()
	err := h.journal.Close()
	for _, e := range all {
		e.free()
	}
	h.regions.Close()
	return err
}
