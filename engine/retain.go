package engine

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// retentionRounds is how often retention is applied in its own length of time.
const retentionRounds = 16

// retentionLoop applies retention until the engine closes.
func (e *Engine) retentionLoop() {
	ctx, stop := e.untilClosed(context.Background())
	defer stop()
	period := e.options.Retention / retentionRounds
	tick := min(max(period, shortestTick), longestTick)
	timer := time.NewTimer(tick)
	defer timer.Stop()
	for last := geo.Time(math.MinInt64); ; timer.Reset(tick) {
		select {
		case <-e.quit:
			return
		case <-timer.C:
		}
		if now := e.now(); now < last || now.Add(-period) >= last {
			last = now
			// Queries report a damaged segment, and Stats a failed checkpoint.
			_ = e.retain(ctx)
			_ = e.journal.CheckpointContext(ctx)
		}
	}
}

// retain drops the notes and history that are older than the retention, and then the absent
// objects of which none is left.
func (e *Engine) retain(ctx context.Context) error {
	if e.options.Retention == 0 {
		return nil
	}
	before := e.now().Add(-e.options.Retention)
	if err := e.retainNotes(before); err != nil || e.history == nil {
		return err
	}
	err := e.journal.BetweenCuts(func() error {
		return e.history.RetainContext(ctx, before, func(id geo.ID) bool {
			state, ok := e.grid.Get(id)
			return ok && !state.Row.IsTombstone()
		})
	})
	for _, s := range e.shards {
		err = cmp.Or(err, s.freeAbsent(ctx, before))
	}
	return err
}

// freeAbsent frees the shard's absent objects that were last heard of before a
// time and have no history.
func (s *shard) freeAbsent(ctx context.Context, before geo.Time) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.lock(); err != nil {
		return err
	}
	defer s.mu.Unlock()
	absent, _ := s.grid.Silent(nil, false, before)
	unused, err := s.engine.history.Unused(absent)
	if err != nil || len(unused) == 0 {
		return err
	}
	s.engine.journal.Append(s.index, record.Drop, record.AppendIDs(s.payload[:0], unused...))
	return s.free(unused)
}
