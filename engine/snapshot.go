package engine

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// state returns the engine as its journal sees it.
func (e *Engine) state() journal.State {
	return journal.State{Past: e.history, Replay: (&replayer{engine: e}).replay, Snapshot: e.snapshot, Allowance: e.allowance}
}

// snapshot copies all state but history, as the records that replay.go reads. It calls at
// with all writers blocked. They go on while the objects are copied.
func (e *Engine) snapshot(at func()) func(record.Emit) {
	var catalog record.Buffer
	e.lockAll()
	at()
	e.grid.BeginSnapshot()
	e.snapshotNames(catalog.Add)
	e.snapshotTags(catalog.Add)
	fences, notes := e.snapshotFences(), e.snapshotNotes()
	e.unlockAll()
	var objects record.Buffer
	e.snapshotObjects(objects.Add)
	return func(emit record.Emit) {
		catalog.Drain(emit)
		objects.Drain(emit)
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
	var released []releasedName
	for _, s := range e.shards {
		released = append(released, s.released...)
	}
	slices.SortFunc(released, func(a, b releasedName) int { return cmp.Compare(a.turn, b.turn) })
	for some := range slices.Chunk(released, recordItems) {
		payload = payload[:0]
		for _, r := range some {
			payload = record.AppendIDs(payload, r.id)
		}
		emit(record.Released, payload)
	}
}

func (e *Engine) snapshotTags(emit record.Emit) {
	var payload []byte
	e.tags.Walk(func(id geo.ID, words []string) {
		payload = record.AppendTags(payload[:0], id, words)
		emit(record.Tags, payload)
	})
}

// recordItems is how many notes or fences share a record.
const recordItems = 1024

// objectsPerRecord makes a record of about half a frame.
const objectsPerRecord = 16 << 10

// snapshotObjects takes the grid's snapshot from one shard after another.
func (e *Engine) snapshotObjects(emit record.Emit) {
	var objects []fixed.Object
	var payload []byte
	now := e.now()
	for i, s := range e.shards {
		s.mu.Lock()
		objects = s.grid.TakeSnapshot(objects)
		s.mu.Unlock()
		if len(objects) < objectsPerRecord && i+1 < len(e.shards) {
			continue
		}
		for j := 0; j < len(objects) && !e.options.needsArrivals(); j++ {
			objects[j].Arrival = now
		}
		for some := range slices.Chunk(objects, objectsPerRecord) {
			payload = record.AppendStates(payload[:0], some)
			emit(record.States, payload)
		}
		objects = objects[:0]
		runtime.Gosched()
	}
}
