package grids

import (
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// A lagging grid serves queries from a stale snapshot, refreshed in a stop-the-world
// pause once the hidden updates reach the paper's bound of 2% of the objects.
// Updates and queries share the world lock; the refresh holds it exclusively.
type lagging struct {
	plain
	objects int
	// visible is what queries read. catchUp brings it up to date.
	visible *layout
	catchUp func()

	world  sync.RWMutex
	hidden atomic.Int64 // updates
}

// staleBy is how many objects there are for each update that may be hidden.
const staleBy = 50

// hide runs a thread's updates, and catches up when it is time.
func (g *lagging) hide(updates int, run func()) {
	g.world.RLock()
	run()
	hidden := g.hidden.Add(int64(updates))
	g.world.RUnlock()
	if limit := int64(g.objects / staleBy); hidden > limit {
		g.reveal(limit)
	}
}

// reveal catches up if more than so many updates are still hidden.
func (g *lagging) reveal(limit int64) {
	g.world.Lock()
	defer g.world.Unlock()
	if g.hidden.Load() <= limit {
		return
	}
	g.catchUp()
	g.hidden.Store(0)
}

func (g *lagging) onAllThreads(work func(thread int)) {
	var helpers sync.WaitGroup
	for thread := 1; thread < len(g.searchers); thread++ {
		helpers.Go(func() { work(thread) })
	}
	work(0)
	helpers.Wait()
}

func (g *lagging) Flush() error {
	g.reveal(0)
	return nil
}

func (g *lagging) Staleness() float64 { return staleness(g.searchers, g.objects) }

// enter starts a query, which ends by giving up the world's lock.
func (g *lagging) enter(thread int) *index.Best {
	g.world.RLock()
	s := &g.searchers[thread]
	s.queries, s.ignored = s.queries+1, s.ignored+g.hidden.Load()
	return &s.best
}

func (g *lagging) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	g.enter(thread)
	defer g.world.RUnlock()
	return g.visible.within(dst, box), nil
}

func (g *lagging) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := g.enter(thread)
	defer g.world.RUnlock()
	return g.visible.nearest(best, dst, p, k), nil
}
