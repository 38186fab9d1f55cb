package engine

import (
	"errors"
	"fmt"

	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// IsStore reports whether a directory holds a store, sound or damaged.
func IsStore(dir string) bool { return datadir.Exists(vfs.OS{}, dir) }

// Sync returns when all changes that came before it are on stable storage.
// Concurrent callers share one flush. Without [Options.Dir] it does nothing.
//
// After a write has failed, as on a full disk, Sync and all changes return that
// error, while queries are answered as ever. The engine keeps trying to save
// its state, and takes changes again once it has.
func (e *Engine) Sync() error {
	if e.closed.Load() {
		return e.errClosed()
	}
	return public(e.journal.Sync())
}

// Backup writes a store to dir, which must not hold one yet. It has exactly the
// changes up to one moment during the call, while updates go on. The engine
// itself needs no [Options.Dir], and may be read-only.
func (e *Engine) Backup(dir string) error {
	if e.closed.Load() {
		return e.errClosed()
	}
	if dir == "" {
		return invalid(errors.New("the directory for the copy is empty; name a new one"))
	}
	return public(e.journal.Backup(dir))
}

// Advance is for a program that feeds the engine from a stream which it can read
// again. It calls apply to make changes by the usual methods and, if that returns
// nil, records that the stream has been applied up to the position. A crash and a
// backup keep all those changes and the position, or none of them, so the program
// goes on from [Engine.Position] and neither loses nor repeats anything.
//
// A full disk or the memory limit refuses the whole call, never a change within
// it. If apply fails, the changes that it has made stay, and the position does not
// move. Queries see each change as it is made. While apply runs, other goroutines'
// changes are not refused for those two causes either.
//
// [Options.SyncEvery] holds for all that came before the call, however long it runs.
// A change made during it, by any goroutine, belongs to it: that is saved after
// SyncEvery or when the call ends, whichever is later.
//
// Calls for one stream take turns, and those for different streams run at once. Calls that
// overlap count as one for all of the above: a crash keeps them together, and they are saved
// when the last has ended. So that there is a last, new calls wait when a save is overdue.
//
// Sync, Compact, Backup and Close wait for the calls that are running, so apply must not
// call those four or Advance, nor wait for a call of them. A stream's name has 1 to 1,024 bytes.
func (e *Engine) Advance(stream string, position uint64, apply func() error) error {
	if err := names.Check(stream); err != nil {
		return invalid(fmt.Errorf("stream: %w", err))
	}
	e.host.closing.RLock()
	defer e.host.closing.RUnlock()
	return e.journal.Advance(stream, position, e.admitAdvance, apply)
}

// admitAdvance is [Engine.beginWrite] for a whole Advance, which another that is running
// does not excuse. A replica without a store must follow its leader, whatever its limit.
func (e *Engine) admitAdvance() error {
	if err := e.writable(); err != nil {
		return err
	}
	if !e.host.isWithinLimit() && (!e.options.replica || e.options.Dir != "") {
		if err := e.freeMemory(); err != nil {
			return public(err)
		}
	}
	return public(e.journal.AdmitAdvance())
}

// Position returns the last position that [Engine.Advance] recorded for a stream, or 0.
func (e *Engine) Position(stream string) uint64 { return e.journal.Position(stream) }
