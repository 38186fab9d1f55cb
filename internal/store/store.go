package store

// At every instant, whatever a crash keeps of the unsynced changes, the
// directory holds a manifest and all the files that it names.
//
//  1. A file is written and synced, and then the directory, before a manifest or
//     a log names it. Nothing that is named is ever written again; a log only grows.
//  2. The manifest is replaced by a rename, and the directory is synced.
//  3. Only then are files removed that the new manifest does not name. If step 2
//     fails, either manifest may survive, so the files of both stay.
//  4. A new store gets a manifest before any other file. Files without a manifest
//     are therefore damage, never taken for a store to start afresh.
//  5. A log that a crash or a failure may have left with a hole is never continued.
//     A checkpoint replaces it, tail and all.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/record"
	"github.com/mmgrid/mmgrid/internal/vfs"
	"github.com/mmgrid/mmgrid/internal/wal"
	"github.com/mmgrid/mmgrid/storage"
)

// A Store is a directory that is locked for writing. It is for one goroutine at
// a time, except for [Store.Size].
type Store struct {
	directory
	lock     io.Closer
	lastLog  uint64           // the greatest number that a log or checkpoint has had
	segments map[uint64]int64 // the sizes of those that are on disk, by serial
	unswept  error            // why the last sweep left a file behind
	// The bytes of the segments and of the checkpoint.
	segmentSize, checkpointSize atomic.Int64
}

// Lock makes the directory if need be, and takes its lock.
func Lock(fsys vfs.FS, path string) (*Store, error) {
	if err := vfs.MakeDir(fsys, path); err != nil {
		return nil, err
	}
	s := &Store{directory: directory{fsys, path}, segments: map[uint64]int64{}}
	lock, err := fsys.Lock(s.join(lockName))
	if errors.Is(err, vfs.ErrBusy) {
		return nil, fmt.Errorf("store %s is %w; stop that one, or open the store read-only", path, storage.ErrLocked)
	}
	if err != nil {
		return nil, err
	}
	s.lock = lock
	return s, nil
}

// Close releases the lock.
func (s *Store) Close() error { return s.lock.Close() }

// Init makes an empty store of a directory that holds none.
func (s *Store) Init(m Manifest) error { return s.install(m) }

// Continue prepares to write on from a snapshot of s that has been replayed. It
// returns the log to append to, or nil if the first step must be a checkpoint.
func (s *Store) Continue(snap *Snapshot) (*wal.Writer, error) {
	// The last writer may have died between renaming the manifest and syncing that.
	if err := s.fs.SyncDir(s.path); err != nil {
		return nil, err
	}
	m := snap.Manifest
	s.lastLog = slices.Max(slices.Concat(snap.files[logKind], snap.files[checkpointKind], []uint64{m.Checkpoint}))
	for _, segment := range m.Segments {
		s.segments[segment.Serial] = segment.Size
	}
	s.sweep(m)
	if m.Checkpoint == 0 || s.lastLog != m.Checkpoint || snap.logs[m.Checkpoint].size() != wal.HeaderSize {
		return nil, nil
	}
	s.checkpointSize.Store(snap.checkpoint.size())
	return wal.Reopen(s.fs, s.log(m.Checkpoint))
}

// NextLog makes the empty log that will follow the next checkpoint.
func (s *Store) NextLog() (*wal.Writer, error) {
	s.lastLog++
	file := s.log(s.lastLog)
	w, err := wal.Create(s.fs, file)
	if err == nil {
		if err = s.fs.SyncDir(s.path); err != nil {
			_ = w.Close() // It is empty.
		}
	}
	return w, s.undo(file.Path, err)
}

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
	path := s.join(segmentKind.name(serial))
	if err := s.undo(path, vfs.WriteFile(s.fs, path, vfs.Bytes(image))); err != nil {
		return err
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
	return s.mapSegment(Segment{Serial: serial, Size: s.segments[serial]})
}

// Commit writes the checkpoint that precedes the last [Store.NextLog], makes it
// and m's segments the store's content, and removes all else. The segments must
// have been put.
func (s *Store) Commit(m Manifest, records func(record.Emit)) error {
	m.Checkpoint = s.lastLog
	file := s.checkpoint(m.Checkpoint)
	w, err := wal.Create(s.fs, file)
	if err == nil {
		w.Add(record.Manifest, m.encode())
		records(w.Add)
		err = w.End(0)
	}
	if err == nil {
		err = s.fs.SyncDir(s.path)
	}
	if err != nil {
		return s.undo(file.Path, err)
	}
	if err := s.install(m); err != nil {
		return err
	}
	s.checkpointSize.Store(w.Size())
	s.sweep(m)
	return nil
}

func (s *Store) install(m Manifest) error {
	if err := vfs.WriteFile(s.fs, s.join(draftName), vfs.Bytes(m.encode())); err != nil {
		return err
	}
	if err := s.fs.Rename(s.join(draftName), s.join(manifestName)); err != nil {
		return err
	}
	return s.fs.SyncDir(s.path)
}

// sweep removes the files that m has no use for. One that cannot be removed, as
// on Windows while it is mapped, does no harm and waits for the next sweep.
func (s *Store) sweep(m Manifest) {
	var size int64
	kept := make(map[uint64]int64, len(m.Segments))
	for _, segment := range m.Segments {
		kept[segment.Serial] = segment.Size
		size += segment.Size
	}
	s.segments = kept
	s.segmentSize.Store(size)
	s.unswept = s.remove(func(k kind, number uint64) bool {
		switch k {
		case segmentKind:
			return !s.HasSegment(number)
		case logKind:
			return number < m.Checkpoint
		default:
			return number != m.Checkpoint
		}
	})
}

func (s *Store) remove(unwanted func(kind, uint64) bool) error {
	files, err := s.list()
	for k, numbers := range files {
		for _, number := range numbers {
			if unwanted(k, number) {
				err = cmp.Or(err, s.fs.Remove(s.join(k.name(number))))
			}
		}
	}
	return err
}

// Abandon removes what has been written of a copy that could not be finished.
func (s *Store) Abandon() {
	_ = s.fs.Remove(s.join(draftName))
	_ = s.fs.Remove(s.join(manifestName))
	_ = s.remove(func(kind, uint64) bool { return true })
}

// IsSwept reports whether the files of earlier checkpoints are gone. If not, the
// next [Store.Commit] tries again.
func (s *Store) IsSwept() bool { return s.unswept == nil }

// SyncRemovals makes it stable that they are gone, or returns why one is not.
func (s *Store) SyncRemovals() error { return cmp.Or(s.unswept, s.fs.SyncDir(s.path)) }

// Size returns the bytes of the segments and of the checkpoint.
func (s *Store) Size() (segments, checkpoint int64) {
	return s.segmentSize.Load(), s.checkpointSize.Load()
}
