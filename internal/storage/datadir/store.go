package datadir

// At every instant, whatever a crash keeps of the unsynced changes, the
// directory holds a manifest and all the files that it names.
//
//  1. A file is written and synced, and then the directory, before a manifest or
//     a log names it. Nothing that is named is ever written again; a log only grows.
//  2. The manifest is replaced by a rename, and the directory is synced.
//  3. Only then are files removed that the new manifest does not name. If step 2
//     fails, either manifest may survive, so the files of both stay, and no third
//     is begun until that step has been repeated with success.
//  4. A new store gets a manifest before any other file. Files without a manifest
//     are therefore damage, never taken for a store to start afresh.
//  5. A log that a crash or a failure may have left with a hole is never continued.
//     A checkpoint replaces it, tail and all.
//  6. Nor is the log of an older format. So the upgrade of a store is a checkpoint like
//     any other, and until its manifest is in place the older release still opens the store.

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

// A Store is a directory that is locked for writing. It is for one goroutine at
// a time, except for [Store.Size] and the drafts.
type Store struct {
	directory
	lock     io.Closer
	manifest Manifest         // the last one known to be stable
	inDoubt  *Manifest        // a later one, whose rename may or may not be stable
	lastLog  uint64           // the greatest number of a log that may be named
	segments map[uint64]int64 // the sizes of those that are on disk, by serial
	unswept  error            // why the last sweep left a file behind
	drafts   drafts
	// The bytes of the segments, the drafts and the checkpoint.
	segmentSize, draftSize, checkpointSize atomic.Int64
}

// Lock makes the directory if need be, and takes its lock.
func Lock(fsys vfs.FS, path string) (*Store, error) {
	if err := vfs.MakeDir(fsys, path); err != nil {
		return nil, err
	}
	s := &Store{directory: directory{fsys, path}, segments: map[uint64]int64{}, drafts: drafts{sizes: map[uint64]int64{}}}
	lock, err := fsys.Lock(s.join(lockName))
	if errors.Is(err, vfs.ErrBusy) {
		return nil, fmt.Errorf("store %s is %w; stop that one, or open the store read-only", path, fault.ErrLocked)
	}
	if err != nil {
		return nil, err
	}
	s.lock = lock
	return s, nil
}

// Close removes the drafts, of which none may be in the making, and releases the lock.
func (s *Store) Close() error {
	s.drafts.Lock()
	serials := slices.Collect(maps.Keys(s.drafts.sizes))
	s.drafts.Unlock()
	for _, serial := range serials {
		s.Discard(serial)
	}
	return s.lock.Close()
}

// Init makes an empty store of a directory that holds none.
func (s *Store) Init(m Manifest) error { return s.replaceManifest(m) }

func (s *Store) replaceManifest(m Manifest) error {
	if err := s.writeTempManifest(m); err != nil {
		return err
	}
	return s.install(m)
}

// Continue resumes writing after a snapshot of s that has been replayed. It
// returns the log to append to, or nil if the first step must be a checkpoint.
func (s *Store) Continue(snap *Snapshot) (*wal.Writer, error) {
	// The last writer may have died between renaming the manifest and syncing that.
	if err := s.fs.SyncDir(s.path); err != nil {
		return nil, err
	}
	m := snap.Manifest
	s.manifest, s.lastLog = m, snap.lastLog
	for _, segment := range m.Segments {
		s.segments[segment.Serial] = segment.Size
	}
	s.Sweep(nil)
	newest := slices.Max(slices.Concat(snap.files[logKind], snap.files[checkpointKind], []uint64{m.Checkpoint}))
	if m.Checkpoint == 0 || m.olderFormat != 0 || newest != m.Checkpoint || snap.logs[m.Checkpoint].size() != wal.HeaderSize {
		return nil, nil
	}
	s.checkpointSize.Store(snap.checkpoint.size())
	return wal.Reopen(s.fs, s.log(m.Checkpoint))
}

// NextLog makes the empty log that will follow the next checkpoint.
func (s *Store) NextLog() (*wal.Writer, error) {
	file := s.log(s.lastLog + 1)
	w, err := wal.Create(s.fs, file)
	if err == nil {
		if err = s.fs.SyncDir(s.path); err != nil {
			_ = w.Close() // It is empty.
		}
	}
	if err != nil {
		return nil, s.undo(file.Path, err)
	}
	s.lastLog++
	return w, nil
}

// DropLog takes back the last [Store.NextLog], unless a manifest may name that
// log. The caller knows that it is empty and that no other log names it.
func (s *Store) DropLog() {
	if s.HasManyLogs() && s.inDoubt == nil {
		s.lastLog--
	}
}

// HasManyLogs reports whether a log has been made since the last checkpoint's own.
func (s *Store) HasManyLogs() bool { return s.lastLog > s.manifest.Checkpoint }

// undo removes a file whose writing failed, so that it does not add to a full disk.
func (s *Store) undo(path string, err error) error {
	if err != nil {
		_ = s.fs.Remove(path) // Or the next sweep does.
	}
	return err
}

// PutSegment writes a segment's file, unless it is there already.
func (s *Store) PutSegment(serial uint64, image []byte) error {
	if s.HasSegment(serial) {
		return nil
	}
	if path := s.join(segmentKind.name(serial)); !s.adopt(serial) {
		if err := s.undo(path, vfs.WriteFile(s.fs, path, vfs.Bytes(image))); err != nil {
			return err
		}
	}
	s.segments[serial] = int64(len(image))
	s.segmentSize.Add(int64(len(image)))
	return nil
}

// HasSegment reports whether a segment's file has been written.
func (s *Store) HasSegment(serial uint64) bool {
	_, ok := s.segments[serial]
	return ok
}

// MapSegment maps a segment that has been put.
func (s *Store) MapSegment(serial uint64) Mapping {
	return s.mapSegment(SegmentEntry{Serial: serial, Size: s.segments[serial]})
}

// A Fill emits the records of a checkpoint, puts its segments, and returns its manifest.
type Fill func(record.Emit) (Manifest, error)

// Commit writes the checkpoint that precedes the last [Store.NextLog], makes it
// and its segments the store's content, and removes all else. After a failure the
// caller sweeps, and makes no other log until [Store.Settle] has succeeded.
func (s *Store) Commit(fill Fill) error {
	m, size, err := s.prepare(s.lastLog, func(emit record.Emit) (Manifest, error) {
		m, err := fill(emit)
		if m.Checkpoint = s.lastLog; err == nil {
			emit(record.Manifest, m.encode())
		}
		return m, err
	})
	if err != nil {
		return err
	}
	s.checkpointSize.Store(size)
	if err := s.install(m); err != nil {
		return err
	}
	s.Sweep(nil)
	return nil
}

// DryRun writes what the next [Store.Commit] would, and removes it again. It
// leaves out the copy of the manifest, so a salvage never takes it for a checkpoint.
func (s *Store) DryRun(fill Fill) error {
	_, _, err := s.prepare(s.lastLog+1, fill)
	// The next attempt overwrites what cannot be removed.
	_ = s.fs.Remove(s.checkpoint(s.lastLog + 1).Path)
	_ = s.fs.Remove(s.join(tempManifestName))
	return err
}

// prepare writes a checkpoint and its temporary manifest. It returns that manifest and
// the checkpoint's size.
func (s *Store) prepare(number uint64, fill Fill) (Manifest, int64, error) {
	w, err := wal.Create(s.fs, s.checkpoint(number))
	if err != nil {
		return Manifest{}, 0, err
	}
	m, err := fill(w.Add)
	if err != nil {
		return m, 0, errors.Join(err, w.Close())
	}
	if err := w.End(0); err != nil {
		return m, 0, err
	}
	if err := s.fs.SyncDir(s.path); err != nil {
		return m, 0, err
	}
	m.Checkpoint = number
	return m, w.Size(), s.writeTempManifest(m)
}

func (s *Store) writeTempManifest(m Manifest) error {
	path := s.join(tempManifestName)
	return s.undo(path, vfs.WriteFile(s.fs, path, vfs.Bytes(m.encode())))
}

// install renames the temporary manifest, which holds m, into place.
func (s *Store) install(m Manifest) error {
	s.inDoubt = &m
	if err := s.fs.Rename(s.join(tempManifestName), s.join(manifestName)); err != nil {
		return err
	}
	if err := s.fs.SyncDir(s.path); err != nil {
		return err
	}
	s.manifest, s.inDoubt = m, nil
	return nil
}

// Settle finishes a [Store.Commit] that failed in replacing the manifest, if there is one.
func (s *Store) Settle() error {
	if s.inDoubt == nil {
		return nil
	}
	return s.replaceManifest(*s.inDoubt)
}

// Size returns the bytes of the segments and of the checkpoint.
func (s *Store) Size() (segments, checkpoint int64) {
	return s.segmentSize.Load() + s.draftSize.Load(), s.checkpointSize.Load()
}
