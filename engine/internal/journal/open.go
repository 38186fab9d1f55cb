package journal

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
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
	j.gate = newGate(j)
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
	j.setState(state)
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

func (j *Journal) setState(state State) {
	j.state = state
	state.Root.list(0)
}

func (j *Journal) load() error {
	j.readSize = j.files.Size()
	r := recovery{Journal: j, read: wal.Read, restore: func(c *Collection, m *datadir.Mapping) error {
		if holdsValues(m) {
			return c.contents.Values().RestoreFile(valueFile(m))
		} else if m.Err != nil {
			return m.Err
		}
		return c.restoreMapped(m, m.Serial%filesPerCollection)
	}}
	err := r.run(func(reading datadir.Reading) bool {
		j.torn += reading.Torn
		return reading.Err == nil
	})
	j.serials = j.segmentNumbers(func(history.SegmentImage) bool { return true })
	return err
}
