package engine

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// state returns the engine as its journal sees it.
func (h *host) state() journal.State {
	return journal.State{
		Root: h.root.journal, Shards: len(h.root.shards), CatchUp: h.replayer.catchUp, Allowance: h.allowance,
		Restore: h.restore, Drop: func(c journal.Contents) {
			if c, ok := c.(contents); ok {
				_, _ = h.drop(c.e.name) // The engine is open.
			}
		},
	}
}

// contents implements [journal.Contents].
type contents struct{ e *Engine }

func (c contents) Past() *history.Core   { return c.e.history }
func (c contents) Lock()                 { c.e.lockAll() }
func (c contents) Unlock()               { c.e.unlockAll() }
func (c contents) Values() *values.Store { return c.e.values }
func (c contents) Free()                 { c.e.free() }

func (c contents) Snapshot(cut *values.Snapshot) []record.Source {
	return append(c.e.snapshot(), c.e.snapshotValues(cut))
}

func (c contents) Replay(kind record.Kind, payload []byte) error {
	r := &c.e.host.replayer
	return cmp.Or(r.turnTo(c.e), r.replay(kind, payload))
}

// snapshot returns the sources of the records that rebuild this moment, but for history.
// The caller blocks all writers, so it only begins each part's own snapshot, which is
// copy-on-write. The objects come first, as they change the most.
func (e *Engine) snapshot() []record.Source {
	return []record.Source{
		e.snapshotObjects(), e.snapshotNames(), e.snapshotReleased(), e.snapshotTags(), e.snapshotFences(), e.snapshotNotes(),
		e.snapshotLifetimes(), e.snapshotDeadlines(),
	}
}

// recordItems is how many names, notes or fences share a record.
const recordItems = 1024

// objectsPerRecord makes a record of about a tenth of a frame.
const objectsPerRecord = 4 << 10

// snapshotObjects takes the grid's snapshot from one shard after another.
func (e *Engine) snapshotObjects() record.Source {
	e.grid.BeginSnapshot()
	var taken, rest []fixed.Object
	var payload []byte
	shards := e.shards
	return func(emit record.Emit) bool {
		if len(rest) == 0 {
			for taken = taken[:0]; len(shards) > 0 && len(taken) < objectsPerRecord/2; shards = shards[1:] {
				shards[0].mu.Lock()
				taken = shards[0].grid.TakeSnapshot(taken)
				shards[0].mu.Unlock()
			}
			rest = taken
		}
		if some := rest[:min(len(rest), objectsPerRecord)]; len(some) > 0 {
			if !e.options.needsArrivals() {
				now := e.now()
				for i := range some {
					some[i].Arrival = now
				}
			}
			payload, rest = record.AppendObjects(payload[:0], some), rest[len(some):]
			emit(record.Objects, payload)
		}
		return len(rest) > 0 || len(shards) > 0
	}
}

// snapshotNames may also have names that were issued just after the moment, which needs
// no shard's lock. Replaying one twice does no harm.
func (e *Engine) snapshotNames() record.Source {
	names, peak := e.names.BeginSnapshot(), e.names.Peak()
	var payload []byte
	return func(emit record.Emit) bool {
		more := names.Read(func(id geo.ID, text string) {
			payload = record.AppendLabel(payload[:0], uint64(id), text)
			emit(record.Name, payload)
		})
		if more {
			return true
		}
		if emit(record.NextName, record.AppendIDs(nil, names.Next)); peak > 0 {
			emit(record.Fleet, record.AppendCount(nil, peak))
		}
		return false
	}
}

// snapshotReleased merges the shards' queues of released names, oldest first. It need not
// copy them, as none is changed in place.
func (e *Engine) snapshotReleased() record.Source {
	queues := make([][]releasedName, len(e.shards))
	for i, s := range e.shards {
		queues[i] = s.released
	}
	return func(emit record.Emit) bool {
		if queues = slices.DeleteFunc(queues, func(q []releasedName) bool { return len(q) == 0 }); len(queues) == 0 {
			return false
		}
		oldest := slices.MinFunc(queues, func(a, b []releasedName) int { return cmp.Compare(a[0].turn, b[0].turn) })[0].turn
		var some []releasedName
		for i := range queues {
			for ; len(queues[i]) > 0 && queues[i][0].turn < oldest+recordItems; queues[i] = queues[i][1:] {
				some = append(some, queues[i][0])
			}
		}
		slices.SortFunc(some, func(a, b releasedName) int { return cmp.Compare(a.turn, b.turn) })
		var payload []byte
		for _, r := range some {
			payload = record.AppendIDs(payload, r.id)
		}
		emit(record.Released, payload)
		return true
	}
}

func (e *Engine) snapshotTags() record.Source {
	tags := e.tags.BeginSnapshot()
	var payload []byte
	return func(emit record.Emit) bool {
		return tags.Read(func(id geo.ID, words []string) {
			payload = record.AppendTags(payload[:0], id, words)
			emit(record.Tags, payload)
		})
	}
}
