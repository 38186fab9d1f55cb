package journal

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A snapshot is the whole state at one instant.
type snapshot struct {
	manifest  datadir.Manifest // without its history
	positions map[string]uint64
	records   *records
	parts     []*part       // the root's first
	sealed    chan struct{} // closed when the cuts of history are sealed
	err       error         // of those
}

// A part is a collection that a snapshot holds, and its history.
type part struct {
	*Collection
	cut     *history.Cut    // nil without history
	history *history.Sealed // set when the snapshot is sealed
	values  *values.Snapshot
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
	j.reading.Add(1)
	j.latest = &records{ended: sync.OnceFunc(func() { j.reading.Add(-1) })}
	snap := &snapshot{manifest: j.config.manifest(), positions: j.allPositions(), records: j.latest, sealed: make(chan struct{})}
	j.fixMoment(snap, at)
	go func() {
		defer close(snap.sealed)
		defer j.cutting.Unlock()
		for _, p := range snap.parts {
			if p.cut != nil {
				var err error
				p.history, err = p.cut.Wait()
				snap.err = cmp.Or(snap.err, err)
			}
			p.values.Seal()
		}
	}()
	return snap, nil
}

// fixMoment stops all writers to call at, and lets those of each collection go on as soon as
// its own snapshot has begun. The root is stopped last and released first.
func (j *Journal) fixMoment(snap *snapshot, at func()) {
	j.listing.Lock()
	defer j.listing.Unlock()
	all := j.holdCollections()
	for _, c := range slices.Backward(all) {
		c.contents.Lock()
	}
	at()
	var scratch []byte
	for _, c := range all {
		p := &part{Collection: c, values: c.contents.Values().BeginSnapshot()}
		if past := c.contents.Past(); past != nil {
			p.cut = past.Cut()
		}
		sources := c.contents.Snapshot(p.values)
		c.contents.Unlock()
		snap.parts, snap.records.sources = append(snap.parts, p), append(snap.records.sources, c.source(sources, &scratch))
	}
}

// source returns the source of a collection's records, given those of its contents.
func (c *Collection) source(contents []record.Source, scratch *[]byte) record.Source {
	isIntroduced := c.number == 0
	return func(emit record.Emit) bool {
		if !isIntroduced {
			emit(record.Collection, record.AppendLabel(nil, uint64(c.number), c.name))
			isIntroduced = true
		}
		if len(contents) > 0 && !contents[0](c.enveloping(emit, scratch)) {
			contents[0], contents = nil, contents[1:]
		}
		return len(contents) > 0
	}
}

func (snap *snapshot) release() {
	snap.records.stream(func(record.Kind, []byte) {})
	<-snap.sealed
	for _, p := range snap.parts {
		if p.history != nil {
			p.history.Release()
		}
		p.values.Release()
		p.release()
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
		files, err := snap.putValues(to, emit)
		if err != nil {
			return datadir.Manifest{}, err
		}
		m, err := snap.putSegments(to, emit)
		m.Segments = append(m.Segments, files...)
		return m, err
	})
}

func (snap *snapshot) putSegments(to *datadir.Store, emit record.Emit) (datadir.Manifest, error) {
	m := snap.manifest
	if <-snap.sealed; snap.err != nil || !m.History {
		return m, snap.err
	}
	m.WholeFrom = snap.parts[0].history.WholeFrom
	var payload []byte
	for _, p := range snap.parts {
		filed, inline := p.splitInline(p.history.Segments)
		if p.number != 0 {
			payload = appendInline(record.AppendEnvelope(payload[:0], p.number, record.History), p.history.WholeFrom, inline)
			emit(record.Envelope, payload)
		}
		for _, s := range filed {
			if err := p.put(to, s); err != nil {
				return m, err
			}
			entry := datadir.SegmentEntry{Serial: p.fileNumber(s.Serial), Size: int64(len(s.Image))}
			for _, e := range s.RangeTombstones {
				entry.RangeTombstones = append(entry.RangeTombstones, datadir.RangeTombstone(e))
			}
			m.Segments = append(m.Segments, entry)
		}
	}
	return m, nil
}

// segmentNumbers is [Journal.segmentNumbers] for all of a snapshot that has been written.
func (snap *snapshot) segmentNumbers() (numbers []uint64) {
	for _, p := range snap.parts {
		for i := 0; p.history != nil && i < len(p.history.Segments); i++ {
			numbers = append(numbers, p.fileNumber(p.history.Segments[i].Serial))
		}
	}
	return numbers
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
	var pacer parallel.Pacer
	for r.next(&some) {
		for reader := record.NewReader(some); reader.More(); {
			emit(reader.Record())
		}
		pacer.Yield(snapshotTurn)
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
	for pacer := new(parallel.Pacer); r.read(r.detached.Add); {
		pacer.Yield(snapshotTurn)
	}
}
