package engine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

const (
	// The unsealed and the sealed history of values each get 1/valueShare of a limit.
	valueShare = 16
	// defaultValuesResident is the bytes of sealed values that stay in memory if there is a
	// store and no limit.
	defaultValuesResident = 64 << 20
)

func (e *Engine) newValues() *values.Store {
	return values.New(values.Config{
		Host: valueHost{e}, Shards: len(e.shards), Workers: e.options.Workers,
		History: !e.options.NoHistory, Budget: e.options.MemoryLimit / valueShare,
	})
}

// valueHost implements [values.Host].
type valueHost struct{ e *Engine }

func (h valueHost) Has(id geo.ID) bool    { return h.e.grid.Has(id) }
func (h valueHost) Objects(shard int) int { return h.e.grid.Shard(shard).Len() }

func (h valueHost) Retention() geo.Time {
	return geo.Time(h.e.Configuration().Retention.Milliseconds())
}

func (h valueHost) Newest(id geo.ID, t geo.Time) (fixed.Row, error) {
	if state, ok := h.e.grid.Get(id); !ok {
		return fixed.Unheard(id).Row, nil
	} else if t == newestValues || state.Row.Time <= t && !state.Row.IsTombstone() {
		return state.Row, nil
	}
	rows, err := h.e.history.At(nil, geo.MinTime, t, &query.Filter{IDs: []geo.ID{id}})
	if len(rows) == 0 {
		return fixed.Unheard(id).Row, err
	}
	return rows[0], err
}

func (h valueHost) Reports(ids []geo.ID, from, to geo.Time, visit func([]fixed.Row)) error {
	if len(ids) == 0 {
		return nil
	}
	for rows, err := range h.e.history.Rows(from, to, &query.Filter{IDs: ids}) {
		if err != nil {
			return err
		}
		visit(rows)
	}
	return nil
}

func (h valueHost) Changed() {
	if h.e.recount(); h.e.values.Resident() > h.e.valuesAllowance() {
		h.e.journal.WantCheckpoint()
	}
}

// valuesAllowance returns how many bytes of the collection's sealed values may stay in
// memory, if there is a store.
func (e *Engine) valuesAllowance() int64 {
	all := cmp.Or(e.options.MemoryLimit/valueShare, defaultValuesResident)
	return max(all/int64(len(e.host.all())), values.MostInline)
}

// spillValues is the backpressure of a collection whose sealed values outrun its checkpoints.
func (e *Engine) spillValues() error {
	if e.values.Resident() <= 2*e.valuesAllowance() {
		return nil
	}
	return e.journal.CheckpointContext(context.Background())
}

// eachShardOfValues calls locked under the lock of each shard, and then after without it.
func (e *Engine) eachShardOfValues(ctx context.Context, locked, after func(*shard) error) (failure error) {
	for i := 0; i < len(e.shards) && e.values.IsUsed(); i++ {
		s := e.shards[i]
		if err := cmp.Or(ctx.Err(), s.locked(func() error { return locked(s) })); err != nil {
			return err
		}
		failure = cmp.Or(failure, after(s))
	}
	return failure
}

// compactValues seals and merges the history of values.
func (e *Engine) compactValues(ctx context.Context) error {
	return e.eachShardOfValues(ctx, func(s *shard) error {
		e.values.FreeNames(s.index, math.MinInt64)
		e.values.Cut(s.index, math.MaxInt64)
		return nil
	}, func(s *shard) error { return e.values.Compact(ctx, s.index) })
}

// retainValues drops the history of values that is older than a time, and all values of the
// objects that have no report and have been given none since.
func (e *Engine) retainValues(ctx context.Context, before geo.Time) error {
	return e.eachShardOfValues(ctx, func(s *shard) error {
		e.values.Cut(s.index, before)
		silent := slices.DeleteFunc(e.values.Silent(nil, s.index, before), e.grid.Has)
		if len(silent) == 0 {
			return nil
		}
		e.journal.Append(s.index, record.DropValues, record.AppendIDs(s.payload[:0], silent...))
		return s.dropValues(silent)
	}, func(s *shard) error {
		return cmp.Or(e.values.Retain(s.index, before), s.locked(func() error {
			e.values.FreeNames(s.index, before)
			return nil
		}))
	})
}

func (s *shard) dropValues(ids []geo.ID) error {
	err := s.engine.values.Drop(ids)
	for _, id := range ids {
		s.releaseIfUnused(id)
	}
	return err
}

// snapshotValues returns the source of the records of a snapshot's newest values.
func (e *Engine) snapshotValues(snap *values.Snapshot) record.Source {
	return snap.Cells(func(shard int, do func()) {
		e.shards[shard].mu.Lock()
		defer e.shards[shard].mu.Unlock()
		do()
	})
}

// replayValues applies a record of values, with or without their reports.
func (r *replayer) replayValues(kind record.Kind, payload []byte) error {
	e, w := r.engine, &r.values
	if err := w.Decode(kind, payload, e.space); err != nil {
		return err
	}
	e.awaitSealing()
	for all := w.Batch; len(all.Rows) > 0; {
		s, n := e.shardOf(all.Rows[0].ID), 1
		for n < len(all.Rows) && e.shardOf(all.Rows[n].ID) == s {
			n++
		}
		some := all
		some.Rows, some.Cells, all.Rows, all.Cells = all.Rows[:n], all.Cells[:n], all.Rows[n:], all.Cells[n:]
		err := s.locked(func() (err error) {
			if w.writer.Begin(e.values, &some); some.Reported {
				err = s.apply(some.Rows, some.Arrival)
			}
			w.writer.End(&some)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
