package grids

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// A lagging grid serves queries from a stale snapshot, refreshed in a stop-the-world
// pause once the hidden updates reach a share of the objects.
// Updates and queries share the world lock; the refresh holds it exclusively.
type lagging struct {
	plain
	objects int
	limit   int64 // of hidden updates
	// visible is what queries read. catchUp brings it up to date.
	visible *layout
	catchUp func()

	world  sync.RWMutex
	hidden atomic.Int64 // updates
	// The pauses since they were last measured, and their length in all.
	pauses int
	paused time.Duration
}

var mostStale = index.Parameter{Name: "staleness", Usage: "updates that a query may ignore, in percent of the objects", Default: 2, Max: 100}

func (g *lagging) lag(c index.Config, visible *layout, catchUp func()) {
	g.objects, g.visible, g.catchUp = c.Objects, visible, catchUp
	g.limit = int64(float64(c.Objects) * mostStale.In(c) / 100)
}

// hide runs a thread's updates, and catches up when it is time.
func (g *lagging) hide(updates int, run func()) {
	g.world.RLock()
	run()
	hidden := g.hidden.Add(int64(updates))
	g.world.RUnlock()
	if hidden > g.limit {
		g.reveal(g.limit)
	}
}

// reveal catches up if more than so many updates are still hidden.
func (g *lagging) reveal(limit int64) {
	g.world.Lock()
	defer g.world.Unlock()
	if g.hidden.Load() <= limit {
		return
	}
	start := time.Now()
	g.catchUp()
	g.pauses, g.paused = g.pauses+1, g.paused+time.Since(start)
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

// measure returns the shares of a turn that were spent in pauses and between them,
// and the rate of pauses, by the given names.
func (g *lagging) measure(turn time.Duration, in, between, rate string) map[string]float64 {
	share := min(100*g.paused.Seconds()/turn.Seconds(), 100)
	measures := map[string]float64{in: share, between: 100 - share, rate: float64(g.pauses) / turn.Seconds()}
	g.pauses, g.paused = 0, 0
	return measures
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
