package journal

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

func newJournal(config Config) *Journal {
	j := &Journal{
		config:    config,
		positions: map[string]uint64{},
		wake:      make(chan struct{}, 1),
		requests:  make(chan chan<- error),
		closing:   make(chan struct{}),
	}
	j.gate, j.pace.start = newGate(j), time.Now()
	return j
}

// manifest returns that of an empty store.
func (c Config) manifest() datadir.Manifest {
	return datadir.Manifest{Space: cmp.Or(c.Space, geo.Earth), History: !c.NoHistory, WholeFrom: geo.MinTime}
}

// Open finds a store, or makes one. The caller then builds an empty state to
// suit [Journal.Config], and calls [Journal.Start].
func Open(config Config) (*Journal, error) {
	j := newJournal(config)
	if config.Dir == "" {
		j.config.Space = config.manifest().Space
		return j, nil
	}
	if err := j.open(); err != nil {
		return nil, errors.Join(err, j.Close())
	}
	return j, nil
}

func (j *Journal) open() (err error) {
	c := j.config
	if !c.ReadOnly {
		if j.store, err = datadir.Lock(c.FS, c.Dir); err != nil {
			return err
		}
	}
	j.files, err = datadir.OpenSnapshot(c.FS, c.Dir)
	if errors.Is(err, fault.ErrNoStore) && !c.ReadOnly {
		if err := j.store.Init(c.manifest()); err != nil {
			return j.cannotWrite(err)
		}
		j.files, err = datadir.OpenSnapshot(c.FS, c.Dir)
	}
	if err != nil {
		return err
	}
	switch m := &j.files.Manifest; {
	case j.files.Fault != nil:
		return j.files.Fault
	case c.Space != geo.Space{} && c.Space != m.Space:
		return fmt.Errorf("store %s holds positions on %v, not on %v; leave the space unset, or use another directory", c.Dir, m.Space, c.Space)
	case c.ReadOnly || c.NoHistory != m.History:
		j.config.Space, j.config.NoHistory = m.Space, !m.History
		return nil
	case m.History:
		return fmt.Errorf("store %s keeps history, and would lose it with NoHistory; leave that unset, or use another directory", c.Dir)
	default:
		return fmt.Errorf("store %s keeps no history; set NoHistory, or use another directory", c.Dir)
	}
}

// Start fills an empty state from the store, and keeps it from then on.
func (j *Journal) Start(state State) error {
	j.state = state
	if j.files == nil {
		return nil
	}
	if err := j.load(); err != nil {
		return err
	}
	defer func() {
		j.files.Close()
		j.files = nil
	}()
	if j.store == nil {
		return nil
	}
	file, err := j.store.Continue(j.files)
	if err != nil {
		return j.cannotWrite(err)
	}
	j.log = wal.NewLog(file, wal.Config{Lanes: state.Shards, Memory: j.config.LogMemory, Interval: j.config.SyncEvery, Notify: j.wakeCheckpointer})
	if file == nil {
		if err := j.checkpoint(); err != nil {
			j.log.Close()
			j.log = nil
			return err
		}
	}
	j.checkpointer.Go(j.checkpointLoop)
	return nil
}

func (j *Journal) load() error {
	s := j.files
	j.readSize = s.Size()
	for i := range s.Segments {
		m := &s.Segments[i]
		if m.Err != nil {
			return m.Err
		}
		if err := j.restore(m, m.Serial); err != nil {
			return err
		}
		j.serials = append(j.serials, m.Serial)
	}
	for r := range j.readRecords(wal.Read) {
		if r.Err != nil {
			return r.Err
		}
		j.torn += r.Torn
	}
	return nil
}

// restore hands a mapped segment over to history, which will unmap it.
func (j *Journal) restore(m *datadir.Mapping, serial uint64) error {
	unmap := m.Unmap
	m.Unmap = nil
	return j.state.Past.Restore(history.SegmentImage{Serial: serial, Image: m.Image, File: m.Path, RangeTombstones: rangeTombstonesOf(m)}, unmap)
}

func rangeTombstonesOf(m *datadir.Mapping) (tombstones []history.RangeTombstone) {
	for _, e := range m.RangeTombstones {
		tombstones = append(tombstones, history.RangeTombstone(e))
	}
	return tombstones
}

// readRecords replays the checkpoint and the logs, and yields after each file.
func (j *Journal) readRecords(read datadir.Reader) iter.Seq[datadir.Reading] {
	if j.state.Past != nil {
		j.state.Past.RestoreWholeFrom(j.files.Manifest.WholeFrom)
	}
	return func(yield func(datadir.Reading) bool) {
		for r := range j.files.Replay(read, j.replay) {
			if r.Err = cmp.Or(r.Err, j.state.EndFile()); !yield(r) {
				return
			}
		}
	}
}

func (j *Journal) replay(kind record.Kind, payload []byte) error {
	if kind != record.Position {
		return j.state.Replay(kind, payload)
	}
	position, stream, err := record.DecodeLabel(payload)
	if err == nil {
		j.setPosition(stream, position)
	}
	return err
}
