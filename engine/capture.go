package engine

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/journal"
	"github.com/mmgrid/mmgrid/internal/parallel"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/record"
)

// state returns the engine as its journal sees it.
func (e *Engine) state() journal.State {
	return journal.State{Past: e.history, Replay: (&replayer{Engine: e}).replay, Capture: e.capture, Allowance: e.allowance}
}

// capture holds all writers back, calls at, and copies all but history as the
// records that replay.go reads.
func (e *Engine) capture(at func()) func(record.Emit) {
	e.lockAll()
	defer e.unlockAll()
	at()
	parts := []func(record.Emit){e.captureNames, e.captureTags}
	for _, s := range e.shards {
		parts = append(parts, s.captureObjects)
	}
	buffers := make([]record.Buffer, len(parts))
	_ = parallel.Each(len(e.shards), len(parts), func(_, i int) error {
		parts[i](buffers[i].Add)
		return nil
	})
	fences, notes := e.captureFences(), e.captureNotes()
	return func(emit record.Emit) {
		for i := range buffers {
			buffers[i].Drain(emit)
		}
		fences(emit)
		notes(emit)
	}
}

// captureNames may also copy names that are issued meanwhile, which needs no
// shard's lock. Replaying one twice does no harm.
func (e *Engine) captureNames(emit record.Emit) {
	e.names.SetNext(0) // Waits for a name that is in the old log but not yet in the dictionary.
	emit(record.NextName, record.AppendIDs(nil, e.names.Next()))
	var payload []byte
	e.names.Walk(func(id geo.ID, text string) {
		payload = record.AppendLabel(payload[:0], uint64(id), text)
		emit(record.Name, payload)
	})
}

func (e *Engine) captureTags(emit record.Emit) {
	var payload []byte
	e.tags.Walk(func(id geo.ID, words []string) {
		payload = record.AppendTags(payload[:0], id, words)
		emit(record.Tags, payload)
	})
}

func (s *shard) captureObjects(emit record.Emit) {
	var objects []query.Object
	var payload []byte
	for next, first := 0, true; first || next != 0; first = false {
		if objects, next = s.grid.Walk(objects[:0], s.index, next, runRows, math.MaxInt64); len(objects) > 0 {
			payload = record.AppendStates(payload[:0], objects)
			emit(record.States, payload)
		}
	}
	if len(s.gone.ids) > 0 {
		emit(record.Released, record.AppendIDs(payload[:0], s.gone.ids...))
	}
}
