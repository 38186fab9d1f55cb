package engine

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/deadline"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// The clock may be the user's, and jump, so it is read at intervals of real time.
	shortestTick = 5 * time.Millisecond
	longestTick  = 100 * time.Millisecond
	// restPerSweep sets the duty cycle. A sweep reads every object, and resting this many
	// times as long as it took keeps expiry to a tenth of a core, however large the fleet.
	restPerSweep = 9
	// expiredAtOnce bounds the scratch space of a sweep.
	expiredAtOnce = 256
)

// An expirer is the background task that expires the objects of all collections. It runs
// only while some collection has an ExpireAfter or a deadline.
type expirer struct {
	task parallel.Task
	tick time.Duration // until the next pass
}

// dueTimes let the expirer pass over a collection without locking its shards.
type dueTimes struct {
	arrival  lowWater  // no shard's earliest is before this
	deadline lowWater  // nor any deadline
	rested   time.Time // the expirer's: it does not sweep the collection before this
}

func (d *dueTimes) init() {
	d.arrival.Store(math.MinInt64)
	d.deadline.Store(int64(deadline.Never))
}

// A lowWater is a time that writers only lower.
type lowWater struct{ atomic.Int64 }

func (w *lowWater) get() geo.Time { return geo.Time(w.Load()) }

func (w *lowWater) lower(t geo.Time) {
	for old := w.Load(); int64(t) < old && !w.CompareAndSwap(old, int64(t)); {
		old = w.Load()
	}
}

func tickFor(d time.Duration) time.Duration { return min(max(d, shortestTick), longestTick) }

// start expires what fell due by the store's own settings while it was closed, so that no
// query sees that.
func (x *expirer) start(h *host) {
	x.task.Init(func() {
		if sleep(x.tick, h.root.quit) && x.pass(h, true) {
			x.task.Wake()
		}
	})
	if slices.ContainsFunc(h.all(), (*Engine).hasExpiry) && x.pass(h, false) {
		x.task.Wake()
	}
}

// sleep reports whether so long has passed before quit was closed.
func sleep(d time.Duration, quit <-chan struct{}) bool {
	select {
	case <-quit:
		return false
	case <-time.After(d):
		return true
	}
}

func (e *Engine) hasExpiry() bool {
	return e.Configuration().ExpireAfter > 0 || e.due.deadline.get() != deadline.Never
}

// pass expires all that is due, and reports whether there may be more later.
func (x *expirer) pass(h *host, sweepsRoot bool) (more bool) {
	now := h.root.now()
	x.tick = longestTick
	for _, e := range h.all() {
		if e.due.deadline.get() <= now {
			e.due.deadline.Store(int64(deadline.Never))
			for _, s := range e.shards {
				s.expireDue(now)
			}
		}
		if next := e.due.deadline.get(); next < now.Add(x.tick) {
			x.tick = tickFor(time.Duration(max(next, now)-now) * time.Millisecond)
		}
		if after := e.Configuration().ExpireAfter; after > 0 {
			if x.tick = min(x.tick, tickFor(after/4)); sweepsRoot || e != h.root {
				e.sweep(now.Add(-after) + 1)
			}
		}
		more = more || e.hasExpiry()
	}
	return more
}

// sweep expires the objects that were last heard of before a time, but for those that have
// a deadline.
func (e *Engine) sweep(before geo.Time) {
	if e.due.arrival.get() >= before || time.Now().Before(e.due.rested) {
		return
	}
	e.due.arrival.Store(math.MaxInt64)
	var scanTime time.Duration
	for _, s := range e.shards {
		scanTime += s.sweep(before)
	}
	e.due.rested = time.Now().Add(restPerSweep * scanTime)
}

// sweep is the shard's part of that. It returns how long it took to find the objects.
func (s *shard) sweep(before geo.Time) (scanTime time.Duration) {
	_ = s.locked(func() error { // The collection has been shut.
		defer func() { s.engine.due.arrival.lower(s.earliest) }()
		if s.earliest >= before {
			return nil
		}
		start := time.Now()
		var silent []geo.ID
		silent, s.earliest = s.grid.Silent(nil, true, before)
		silent = slices.DeleteFunc(silent, func(id geo.ID) bool { return s.deadlines.Get(id) != deadline.Never })
		scanTime = time.Since(start)
		for some := range slices.Chunk(silent, expiredAtOnce) {
			if s.expire(some) != nil {
				s.earliest = math.MinInt64 // The next sweep tries again.
			}
		}
		return nil
	})
	s.engine.endWrite()
	return scanTime
}

// noteArrival tells sweeps of an object that was last heard of at that time.
func (s *shard) noteArrival(arrival geo.Time) {
	if arrival < s.earliest {
		s.earliest = arrival
		s.engine.due.arrival.lower(arrival)
	}
}

// expire takes objects out of the present. With history the grid remembers their
// newest time, so that a late report does not put one back where it once was.
func (s *shard) expire(ids []geo.ID) error {
	s.engine.journal.Append(s.index, record.Expire, record.AppendIDs(s.payload[:0], ids...))
	if s.engine.history == nil {
		return s.free(ids)
	}
	objects := make([]fixed.Object, 0, len(ids))
	for _, id := range ids {
		if o, ok := s.grid.Object(id); ok {
			o.State = o.After(expiry(o.State))
			objects = append(objects, o)
		}
	}
	s.beginWatch(ids...)
	err := s.grid.Put(objects, s.wantedSteps())
	s.notifyFences()
	s.endWatch(geo.MinTime)
	for _, id := range ids {
		s.cancelIfAbsent(id)
	}
	return err
}

// expiry returns the tombstone that expires an object. It never enters history.
func expiry(s fixed.State) fixed.Row { return fixed.Tombstone(s.Row.ID, s.Row.Time) }
