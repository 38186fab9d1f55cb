package engine

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A replayer redoes a store's records on recovery, through the functions that made
// the changes. Rows and objects are many, so they wait in a backlog.
type replayer struct {
	engine  *Engine
	rows    backlog[fixed.Row]
	objects backlog[fixed.Object]
	// Scratch space for one record.
	decodedRows    []fixed.Row
	decodedObjects []fixed.Object
	groups         []record.Group
	values         valueWrite
}

func (r *replayer) replay(kind record.Kind, payload []byte) error {
	switch kind {
	case record.Rows, record.RowGroups:
		return cmp.Or(r.putObjects(), r.replayRows(kind, payload))
	case record.Objects, record.States:
		return cmp.Or(r.applyRows(), r.replayObjects(kind, payload))
	default:
		return cmp.Or(r.putObjects(), r.applyRows(), r.replayOther(kind, payload))
	}
}

// turnTo readies the replayer for a collection's record, with nothing waiting of another.
func (r *replayer) turnTo(e *Engine) (err error) {
	if r.engine != e && r.engine != nil {
		err = cmp.Or(r.putObjects(), r.applyRows())
	}
	r.engine = e
	return err
}

// catchUp empties the backlogs, and lets go of their memory.
func (r *replayer) catchUp() error {
	err := r.turnTo(nil)
	*r = replayer{}
	return err
}

func (r *replayer) replayOther(kind record.Kind, payload []byte) error {
	switch kind {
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
	case record.ValuedRows, record.Values:
		return r.replayValues(kind, payload)
	case record.Cells:
		return r.engine.values.RestoreCells(payload)
	case record.Block:
		return r.engine.values.RestoreBlock(payload)
	case record.DropValues:
		return r.replayIDs(payload, (*shard).dropValues)
	case record.Fences:
		return r.engine.replayFences(payload)
	case record.DropFence:
		_, err := r.engine.fences.Drop(string(payload))
		return err
	case record.Notes:
		return r.engine.replayNotes(payload)
	case record.OldNotes:
		return r.engine.replayOldNotes(payload)
	case record.Lifetimes:
		return r.engine.replayLifetimes(payload)
	case record.Deadlines:
		return r.engine.replayDeadlines(payload)
	default:
		return kind.Unknown()
	}
}

func (r *replayer) replayRows(kind record.Kind, payload []byte) (err error) {
	if kind == record.RowGroups {
		r.decodedRows, r.groups, err = record.DecodeRowGroups(r.decodedRows, r.groups, payload, r.engine.space)
	} else {
		var arrival geo.Time
		r.decodedRows, arrival, err = record.DecodeRows(r.decodedRows[:0], payload, r.engine.space)
		r.groups = append(r.groups[:0], record.Group{Rows: len(r.decodedRows), Arrival: arrival})
	}
	if err != nil {
		return err
	}
	rows := r.decodedRows
	for _, g := range r.groups {
		r.rows.add(r.engine, rows[:g.Rows], g.Arrival, func(row *fixed.Row) geo.ID { return row.ID })
		rows = rows[g.Rows:]
	}
	if r.rows.isFull() {
		return r.applyRows()
	}
	return nil
}

func (r *replayer) applyRows() error {
	r.engine.awaitSealing()
	return r.rows.drain(r.engine, (*shard).replayRows)
}

func (s *shard) replayRows(rows []fixed.Row, arrival geo.Time) error {
	for len(rows) > 0 {
		n := slices.IndexFunc(rows, fixed.Row.IsTombstone)
		switch {
		case n == 0:
			s.applyTombstone(rows[0], arrival)
			rows = rows[1:]
			continue
		case n < 0:
			n = len(rows)
		}
		if err := s.apply(rows[:n], arrival); err != nil {
			return err
		}
		rows = rows[n:]
	}
	return nil
}

func (r *replayer) replayObjects(kind record.Kind, payload []byte) (err error) {
	decode := record.DecodeObjects
	if kind == record.States {
		decode = record.DecodeStates
	}
	if r.decodedObjects, err = decode(r.decodedObjects[:0], payload, r.engine.space); err != nil {
		return err
	}
	if r.objects.add(r.engine, r.decodedObjects, 0, func(o *fixed.Object) geo.ID { return o.Row.ID }); r.objects.isFull() {
		return r.putObjects()
	}
	return nil
}

func (r *replayer) putObjects() error {
	return r.objects.drain(r.engine, func(s *shard, objects []fixed.Object, _ geo.Time) error {
		return s.grid.Put(objects, nil)
	})
}

func (r *replayer) replayIDs(payload []byte, do func(*shard, []geo.ID) error) error {
	ids, err := record.DecodeIDs(payload)
	for err == nil && len(ids) > 0 {
		s, n := r.engine.shardOf(ids[0]), 1
		for n < len(ids) && r.engine.shardOf(ids[n]) == s {
			n++
		}
		err = s.locked(func() error { return do(s, ids[:n]) })
		ids = ids[n:]
	}
	return err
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
