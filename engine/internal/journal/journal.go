package journal

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// ErrClosed is the error of a journal after [Journal.Close].
var ErrClosed = wal.ErrClosed

// A Config says which store to open, and how.
type Config struct {
	FS vfs.FS
	// Dir is empty for a journal that keeps nothing but positions, in memory.
	Dir      string
	ReadOnly bool
	// Space may be unset. [Journal.Config] has the store's Space and NoHistory.
	Space     geo.Space
	NoHistory bool
	SyncEvery time.Duration
	// LogSize, if set, is the length at which a checkpoint replaces the log.
	LogSize int64
	// LogMemory, if set, is about the most bytes that wait to be logged.
	LogMemory int64
	// InlineBytes, if set, is the most bytes of one collection's inline segments.
	InlineBytes int
	// Replica makes an Advance that fails end like a crash within it.
	Replica bool
}

// A State is the engine, as far as a journal needs to know it.
type State struct {
	// Root is the collection without a name, which has so many Shards.
	Root   *Collection
	Shards int
	// Restore adds an empty collection that the store has, and Drop takes one away again.
	Restore func(name string) (*Collection, error)
	Drop    func(Contents)
	// CatchUp makes the changes that [Contents.Replay] has put off.
	CatchUp func() error
	// Allowance returns how many bytes of segments may stay in memory.
	Allowance func() int64
}

// A Journal keeps a [State] in a store. It is safe for concurrent use.
//
// Its locks are taken in the order writing, gate, cutting, listing, the engine's own.
type Journal struct {
	config   Config
	state    State
	files    *datadir.Snapshot // between Open and Start
	store    *datadir.Store    // nil unless it writes
	log      *wal.Log          // nil unless it writes, and during replay
	torn     int64
	readSize int64 // of the files that were opened

	reading atomic.Int32 // how many snapshots are being read
	_       [64]byte
	writers parallel.Pacer // see MakeWay

	// writing is held by whoever uses the store, and guards these.
	writing sync.Mutex
	logged  uint64   // how much of the log the last checkpoint covers
	serials []uint64 // the file numbers of its segments, inline ones too
	latest  *records // of the last snapshot, which a backup may still be reading
	closed  bool
	// residentBytes is those of segments in memory, as countResident last found them.
	residentBytes int64

	listing     sync.Mutex
	collections []*Collection // the root first
	lastNumber  uint32

	gate      *gate // keeps a checkpoint out of an Advance
	inAdvance atomic.Bool
	aborted   atomic.Bool // the state has part of an Advance, so it must never be saved

	cutting sync.RWMutex // keeps Forget and retention out of a cut of history that is being sealed

	mu        sync.Mutex
	positions map[string]uint64

	failure          atomic.Pointer[error] // of the checkpointer's last attempt
	due              atomic.Bool           // history has enough rows for a good segment
	anyChanged       atomic.Bool           // some collection's segments, since countResident
	canSpill         atomic.Bool           // it found a segment that may leave memory
	checkpointWanted atomic.Bool           // to free the disk space of a dropped collection
	wake             chan struct{}
	requests         chan chan<- error // for a checkpoint; each brings room for its outcome
	closing          chan struct{}
	checkpointer     sync.WaitGroup
}

// Config returns the configuration, with what the store itself records.
func (j *Journal) Config() Config { return j.config }

// Admit is the log's backpressure: it waits until the disk has caught up, or returns
// why no change can be kept. Call it before a change, with no lock held.
func (j *Journal) Admit() error {
	if j.log == nil {
		return nil
	}
	// What an Advance has begun must be finished, in memory at least.
	if err := j.log.Admit(); err != nil && !j.InAdvance() {
		return j.cannotWrite(err)
	}
	return nil
}

// AdmitAdvance is [Journal.Admit] for a whole Advance, which a running one does not excuse.
func (j *Journal) AdmitAdvance() error {
	if j.log == nil {
		return nil
	}
	return j.cannotWrite(j.log.Admit())
}

// Sync returns when all that was appended before it is stable.
func (j *Journal) Sync() error {
	if j.aborted.Load() {
		return errAborted
	}
	if j.log == nil {
		return nil
	}
	return j.cannotWrite(j.log.Sync())
}

func (j *Journal) cannotWrite(err error) error {
	if err == nil || errors.Is(err, ErrClosed) {
		return err
	}
	return fmt.Errorf("cannot write to store %s: %w", j.config.Dir, err)
}

// BetweenCuts runs a change that alters sealed history, once no checkpoint or
// backup is waiting for its segments. Call it with no lock held.
func (j *Journal) BetweenCuts(change func() error) error {
	j.cutting.RLock()
	defer j.cutting.RUnlock()
	return change()
}

// Stats describes a journal's store.
type Stats struct {
	// Disk is the bytes of its files, and Torn those of the log's tail that
	// was dropped when it was opened.
	Disk, Torn int64
	// Err is why the last write failed, unless a later one has made up for it.
	Err error
}

// Stats returns the state of the store.
func (j *Journal) Stats() Stats {
	stats := Stats{Disk: j.readSize, Torn: j.torn}
	if j.log != nil {
		segments, checkpoint := j.store.Size()
		stats.Disk = segments + checkpoint + j.log.Size()
		if stats.Err = j.cannotWrite(j.log.Err()); stats.Err == nil {
			stats.Err = j.lastFailure()
		}
	}
	return stats
}

// Memory returns about the most bytes that the log takes, and that writers copy while a
// checkpoint is written.
func (j *Journal) Memory() int64 {
	if j.log == nil {
		return 0
	}
	_, checkpoint := j.store.Size()
	return j.log.Memory() + checkpoint
}

// Close leaves a store that opens with nothing to replay, unless an Advance was
// aborted, and unlocks it. The engine has stopped taking changes, and its history
// is still open. Close is called once, also if Start was not, or failed.
func (j *Journal) Close() (err error) {
	close(j.closing)
	j.checkpointer.Wait()
	j.eachHistory(func(_ *Collection, past *history.Core) { past.StopMerging() })

	j.writing.Lock()
	defer j.writing.Unlock()
	j.closed = true
	j.latest.detach()
	_ = j.BetweenCuts(func() error { return nil }) // Waits for a backup's cut of history.
	if j.files != nil {
		j.files.Close()
	}
	if j.log != nil {
		err = j.closeLog()
	}
	if j.store != nil {
		err = errors.Join(err, j.store.Close())
	}
	return err
}

func (j *Journal) closeLog() error {
	defer j.log.Close()
	if j.aborted.Load() {
		return nil
	}
	synced := j.log.Sync()
	// Merge now, or each short-lived process would leave a small segment for ever.
	if j.log.Appended() > 0 {
		j.eachHistory(func(_ *Collection, past *history.Core) {
			if past.Flush() == nil {
				_ = past.Merge() // A damaged segment stays as it is, and fails whoever reads it.
			}
		})
	}
	err := j.checkpointIfChanged()
	if err != nil && synced == nil {
		return fmt.Errorf("%w; nothing is lost, as the log holds all changes", err)
	}
	return err
}
