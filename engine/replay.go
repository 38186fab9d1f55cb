package engine

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A replayer redoes a store's records on recovery, through the functions that made
// the changes.
type replayer struct {
	engine  *Engine
	rows    partitioner[fixed.Row]
	objects partitioner[fixed.Object]
	ids     partitioner[geo.ID]
}

func (r *replayer) replay(kind record.Kind, payload []byte) error {
	switch kind {
	case record.Rows:
		return r.replayRows(payload)
	case record.States:
		return r.replayStates(payload)
	case record.Name:
		return r.replayName(payload)
	case record.Tags:
		return r.replayTags(payload)
	case record.Forget:
		id, from, to, err := record.DecodeForget(payload)
		if err != nil {
			return err
		}
		s := r.engine.shardOf(id)
		return s.locked(func() error { return s.forget(id, clampTime(from), clampTime(to)) })
	case record.Erased:
		return r.replayIDs(payload, func(s *shard, ids []geo.ID) (err error) {
			for _, id := range ids {
				err = cmp.Or(err, s.eraseObject(id))
			}
			return err
		})
	case record.Expire:
		return r.replayIDs(payload, (*shard).expire)
	case record.Drop:
		return r.replayIDs(payload, (*shard).free)
	case record.NextName:
		return r.replayIDs(payload, func(s *shard, ids []geo.ID) error {
			s.engine.names.SetNext(slices.Max(ids))
			return nil
		})
	case record.Released:
		return r.replayReleased(payload)
	case record.Fleet:
		n, err := record.DecodeCount(payload)
		if err == nil {
			r.engine.names.RaisePeak(n)
		}
		return err
	case record.Fences:
		return r.engine.replayFences(payload)
	case record.DropFence:
		_, err := r.engine.fences.Drop(string(payload))
		return err
	case record.Notes:
		return r.engine.replayNotes(payload)
	case record.OldNotes:
		return r.engine.replayOldNotes(payload)
	default:
		return kind.Unknown()
	}
}

func (r *replayer) replayRows(payload []byte) error {
	rows, arrival, err := record.DecodeRows(r.rows.all[:0], payload, r.engine.space)
	if err != nil {
		return err
	}
	return r.rows.partition(r.engine.shards, rows, func(row *fixed.Row) geo.ID { return row.ID }, func(s *shard, rows []fixed.Row) error {
		if len(rows) == 1 && rows[0].IsTombstone() {
			s.applyTombstone(rows[0], arrival)
			return nil
		}
		return s.apply(rows, arrival)
	})
}

func (r *replayer) replayStates(payload []byte) error {
	objects, err := record.DecodeStates(r.objects.all[:0], payload, r.engine.space)
	if err != nil {
		return err
	}
	return r.objects.partition(r.engine.shards, objects, func(o *fixed.Object) geo.ID { return o.Row.ID }, func(s *shard, objects []fixed.Object) error {
		return s.grid.Put(objects, nil)
	})
}

func (r *replayer) replayIDs(payload []byte, do func(*shard, []geo.ID) error) error {
	ids, err := record.DecodeIDs(payload)
	if err != nil {
		return err
	}
	return r.ids.partition(r.engine.shards, ids, func(id *geo.ID) geo.ID { return *id }, do)
}

func (r *replayer) replayName(payload []byte) error {
	id, text, err := record.DecodeLabel(payload)
	if err = cmp.Or(err, names.Check(text)); err != nil {
		return err
	}
	if geo.ID(id) < geo.FirstNamedID {
		return record.ErrMalformed
	}
	r.engine.names.Restore(geo.ID(id), text)
	return nil
}

func (r *replayer) replayReleased(payload []byte) error {
	if r.engine.names.Peak() == 0 {
		// The first release did not store the size of its fleet. At this size the queues
		// hold all of its names, with some room for uneven shards.
		r.engine.names.RaisePeak(r.engine.names.InUse() * 5 / 8)
	}
	return r.replayIDs(payload, func(s *shard, ids []geo.ID) error {
		for _, id := range ids {
			s.releaseName(id)
		}
		return nil
	})
}

func (r *replayer) replayTags(payload []byte) error {
	id, words, err := record.DecodeTags(payload)
	if err = cmp.Or(err, tags.Check(words)); err == nil {
		r.engine.tags.Set(id, tags.With(nil, words))
	}
	return err
}

// A partitioner hash-partitions a record's items among the shards, since the engine
// that wrote it may have had another number of them. It reuses its buffers.
type partitioner[T any] struct {
	all    []T
	parts  [][]T
	filled []int // the shards whose parts are not empty
}

func (p *partitioner[T]) partition(shards []*shard, items []T, id func(*T) geo.ID, do func(*shard, []T) error) error {
	if p.all = items; p.parts == nil {
		p.parts = make([][]T, len(shards))
	}
	p.filled = p.filled[:0]
	for i := range items {
		shard := sharding.Of(id(&items[i]), len(shards))
		if len(p.parts[shard]) == 0 {
			p.filled = append(p.filled, shard)
		}
		p.parts[shard] = append(p.parts[shard], items[i])
	}
	defer func() {
		for _, shard := range p.filled {
			p.parts[shard] = p.parts[shard][:0]
		}
	}()
	workers := min(1+len(items)/(2*recordItems), shards[0].engine.options.Workers)
	return parallel.Each(workers, len(p.filled), func(_, i int) error {
		s := shards[p.filled[i]]
		return s.locked(func() error { return do(s, p.parts[s.index]) })
	})
}
