package journal

import (
	"maps"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A snapshot is the whole state at one instant.
type snapshot struct {
	manifest  datadir.Manifest // without its history
	positions map[string]uint64
	records   *records
	history   sealing
}

// A sealing is the outcome of a cut of history, once done is closed.
type sealing struct {
	done   chan struct{}
	sealed *history.Sealed
	err    error
}

// takeSnapshot returns a consistent snapshot of the state, and calls at while all
// changes are stopped. The caller holds writing, and releases the snapshot.
func (j *Journal) takeSnapshot(at func()) (*snapshot, error) {
	j.latest.detach()
	_ = j.BetweenCuts(func() error { return nil }) // No Advance is to wait for a backup's cut.
	j.gate.lock()
	defer j.gate.unlock()
	if j.aborted.Load() {
		return nil, errAborted
	}
	j.cutting.Lock()
	var cut *history.Cut
	j.pace.reading.Add(1)
	j.latest = &records{ended: sync.OnceFunc(func() { j.pace.reading.Add(-1) }), sources: j.state.Snapshot(func() {
		if at(); j.state.Past != nil {
			cut = j.state.Past.Cut()
		}
	})}
	snap := &snapshot{manifest: j.config.manifest(), positions: j.allPositions(), records: j.latest}
	snap.history = sealing{done: make(chan struct{}), sealed: &history.Sealed{WholeFrom: geo.MinTime}}
	go func() {
		defer close(snap.history.done)
		defer j.cutting.Unlock()
		if cut != nil {
			snap.history.sealed, snap.history.err = cut.Wait()
		}
	}()
	return snap, nil
}

func (snap *snapshot) release() {
	snap.records.stream(func(record.Kind, []byte) {})
	if <-snap.history.done; snap.history.err == nil {
		snap.history.sealed.Release()
	}
}

// write has finish, which is a store's Commit or DryRun, write the snapshot there. The
// records come first, while history is being sealed: until they are out, writers copy
// what they change.
func (snap *snapshot) write(to *datadir.Store, finish func(datadir.Fill) error) error {
	return finish(func(emit record.Emit) (datadir.Manifest, error) {
		for _, stream := range slices.Sorted(maps.Keys(snap.positions)) {
			emit(record.Position, record.AppendLabel(nil, snap.positions[stream], stream))
		}
		snap.records.stream(emit)
		return snap.putSegments(to)
	})
}

func (snap *snapshot) putSegments(to *datadir.Store) (datadir.Manifest, error) {
	m := snap.manifest
	if <-snap.history.done; snap.history.err != nil {
		return m, snap.history.err
	}
	m.WholeFrom = snap.history.sealed.WholeFrom
	for _, s := range snap.history.sealed.Segments {
		if err := put(to, s); err != nil {
			return m, err
		}
		entry := datadir.SegmentEntry{Serial: s.Serial, Size: int64(len(s.Image))}
		for _, e := range s.RangeTombstones {
			entry.RangeTombstones = append(entry.RangeTombstones, datadir.RangeTombstone(e))
		}
		m.Segments = append(m.Segments, entry)
	}
	return m, nil
}

// The records of a snapshot are streamed from the state, a few at a time. But the state has
// one snapshot at a time, and neither a checkpoint nor Close is to wait for the disk of a
// backup. So they detach its records, which copies the rest of them to memory.
type records struct {
	mu       sync.Mutex // never held over I/O
	sources  []record.Source
	ended    func() // is called when they have
	detached record.Buffer
}

// read calls the next source, and reports whether there was one. The caller holds mu.
func (r *records) read(emit record.Emit) bool {
	if len(r.sources) == 0 {
		r.ended()
		return false
	}
	if !r.sources[0](emit) {
		r.sources[0], r.sources = nil, r.sources[1:]
	}
	return true
}

// stream emits the records that have not been emitted yet.
func (r *records) stream(emit record.Emit) {
	var some []byte
	turn := newTurn()
	for r.next(&some) {
		for reader := record.NewReader(some); reader.More(); {
			emit(reader.Record())
		}
		turn.yieldIfOver()
	}
	r.detached.Drain(emit)
}

// next sets some to the next records, unless the sources have ended.
func (r *records) next(some *[]byte) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	*some = (*some)[:0]
	for len(*some) == 0 {
		if !r.read(func(kind record.Kind, payload []byte) { *some = record.Append(*some, kind, payload) }) {
			return false
		}
	}
	return true
}

// detach makes the records independent of the state. They may be nil.
func (r *records) detach() {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for turn := newTurn(); r.read(r.detached.Add); {
		turn.yieldIfOver()
	}
}
