package engine

import (
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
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

// expiryLoop takes silent objects out of the present until the engine closes.
func (e *Engine) expiryLoop() {
	tick := min(max(e.options.ExpireAfter/4, shortestTick), longestTick)
	timer := time.NewTimer(tick)
	defer timer.Stop()
	for {
		select {
		case <-e.quit:
			return
		case <-timer.C:
		}
		before := e.now().Add(-e.options.ExpireAfter) + 1
		var scanTime time.Duration
		for _, s := range e.shards {
			scanTime += s.sweep(before)
		}
		timer.Reset(max(tick, restPerSweep*scanTime))
	}
}

// sweep expires the shard's objects that were last heard of before a time, and
// returns how long it took to find them.
func (s *shard) sweep(before geo.Time) (scanTime time.Duration) {
	_ = s.locked(func() error { // The loop ends when the engine closes.
		if s.earliest >= before {
			return nil
		}
		start := time.Now()
		var silent []geo.ID
		silent, s.earliest = s.grid.Silent(nil, true, before)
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
	defer s.notifyFences()
	return s.grid.Put(objects, s.wantedSteps())
}

// expiry returns the tombstone that expires an object. It never enters history.
func expiry(s fixed.State) fixed.Row { return fixed.Tombstone(s.Row.ID, s.Row.Time) }
