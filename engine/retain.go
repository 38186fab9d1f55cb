package engine

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// retentionRounds is how often retention is applied in its own length of time.
const retentionRounds = 16

func (e *Engine) hasRetention() bool { return e.Configuration().Retention > 0 }

// retainAll is the background task that applies retention, for as long as some collection has any.
func (h *host) retainAll() {
	ctx, stop := h.root.untilClosed(context.Background())
	defer stop()
	for rest := time.Duration(0); ; {
		shortest := time.Duration(math.MaxInt64)
		for _, e := range h.all() {
			if retention := e.Configuration().Retention; retention > 0 {
				shortest = min(shortest, retention)
			}
		}
		if shortest == math.MaxInt64 || !sleep(max(tickFor(shortest/retentionRounds), rest), h.root.quit) {
			return
		}
		rest = h.retainDue(ctx)
	}
}

// retainDue applies retention where a round has begun, and returns how long to rest.
// Rounds begin at multiples of their length, so that collections share a checkpoint.
func (h *host) retainDue(ctx context.Context) (rest time.Duration) {
	start, now := time.Now(), h.root.now()
	var last *Engine
	for _, e := range h.all() {
		retention := e.Configuration().Retention
		round := geo.Time(max((retention / retentionRounds).Milliseconds(), 1))
		if retention > 0 && now/round != e.retained/round {
			e.retained, last = now, e
			own, stop := e.untilClosed(ctx)
			_ = e.retain(own) // Queries report a damaged segment.
			stop()
			e.recount()
		}
	}
	if last != nil {
		_ = h.journal.CheckpointContext(ctx) // Stats report a failure.
	}
	if last == nil || last == h.root {
		return 0
	}
	return restPerSweep * time.Since(start) // A checkpoint may cost far more than a named collection holds.
}

// retain drops the notes and history that are older than the retention, and then the absent
// objects of which none is left.
func (e *Engine) retain(ctx context.Context) error {
	retention := e.Configuration().Retention
	if retention == 0 {
		return nil
	}
	before := e.now().Add(-retention)
	if err := e.retainNotes(before); err != nil || e.history == nil {
		return cmp.Or(err, e.retainValues(ctx, before))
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
	return cmp.Or(err, e.retainValues(ctx, before))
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
	absent = slices.DeleteFunc(absent, func(id geo.ID) bool { return s.engine.values.ArrivedSince(id, before) })
	unused, err := s.engine.history.Unused(absent)
	if err != nil || len(unused) == 0 {
		return err
	}
	s.engine.journal.Append(s.index, record.Drop, record.AppendIDs(s.payload[:0], unused...))
	return s.free(unused)
}
