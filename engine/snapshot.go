package engine

import (
	"math"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// state returns the engine as its journal sees it.
func (e *Engine) state() journal.State {
	return journal.State{Past: e.history, Replay: (&replayer{engine: e}).replay, Snapshot: e.snapshot, Allowance: e.allowance}
}

// snapshot copies all state but history, as the records that replay.go reads. It blocks
// all writers meanwhile, and calls at first.
func (e *Engine) snapshot(at func()) func(record.Emit) {
	e.lockAll()
	defer e.unlockAll()
	at()
	parts := []func(record.Emit){e.snapshotNames, e.snapshotTags}
	for turn := range e.shards {
		parts = append(parts, func(emit record.Emit) { e.snapshotObjects(turn, emit) })
	}
	buffers := make([]record.Buffer, len(parts))
	_ = parallel.Each(len(e.shards), len(parts), func(_, i int) error {
		parts[i](buffers[i].Add)
		return nil
	})
	fences, notes := e.snapshotFences(), e.snapshotNotes()
	return func(emit record.Emit) {
		for i := range buffers {
			buffers[i].Drain(emit)
		}
		fences(emit)
		notes(emit)
	}
}

// snapshotNames may also copy names that are issued meanwhile, which needs no
// shard's lock. Replaying one twice does no harm.
func (e *Engine) snapshotNames(emit record.Emit) {
	e.names.SetNext(0) // Waits for a name that is in the old log but not yet in the dictionary.
	emit(record.NextName, record.AppendIDs(nil, e.names.Next()))
	var payload []byte
	e.names.Walk(func(id geo.ID, text string) {
		payload = record.AppendLabel(payload[:0], uint64(id), text)
		emit(record.Name, payload)
	})
	if peak := e.names.Peak(); peak > 0 {
		emit(record.Fleet, record.AppendCount(payload[:0], peak))
	}
	for _, s := range e.shards {
		if len(s.released) > 0 {
			emit(record.Released, record.AppendIDs(payload[:0], s.released...))
		}
	}
}

func (e *Engine) snapshotTags(emit record.Emit) {
	var payload []byte
	e.tags.Walk(func(id geo.ID, words []string) {
		payload = record.AppendTags(payload[:0], id, words)
		emit(record.Tags, payload)
	})
}

// objectsPerRecord makes a record of about half a frame.
const objectsPerRecord = 16 << 10

// snapshotObjects interleaves the shards: each record has a stripe of every shard, so
// that replay can keep them all busy. There is one caller for each shard, and they take
// the stripes round-robin, by turn.
func (e *Engine) snapshotObjects(turn int, emit record.Emit) {
	var objects []fixed.Object
	var payload []byte
	shards := len(e.shards)
	stripe := objectsPerRecord / shards
	for from, more := turn*stripe, true; more; from += shards * stripe {
		objects, more = objects[:0], false
		for i := range shards {
			var next int
			objects, next = e.grid.Walk(objects, (turn+i)%shards, from, stripe, math.MaxInt64)
			more = more || next != 0
		}
		if len(objects) > 0 {
			payload = record.AppendStates(payload[:0], objects)
			emit(record.States, payload)
		}
	}
}
