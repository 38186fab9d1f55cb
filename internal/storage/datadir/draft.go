package datadir

// A draft is a segment's file that a merge writes by itself, beside the store's one writer.
// No manifest names it, so after a crash it is swept like any other leftover. Until then
// sweeps spare it. [Store.PutSegment] adopts it, and from then on it is a file like the others.

import (
	"errors"
	"io"
	"sync"

	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// drafts has the size of each draft by its serial, or 0 while it is being written.
type drafts struct {
	// The lock is also held while files are removed, so that a draft is not made between the
	// decision to remove a file of its name and the removal.
	sync.Mutex
	sizes map[uint64]int64
}

func (d *drafts) set(serial uint64, size int64) {
	d.Lock()
	defer d.Unlock()
	d.sizes[serial] = size
}

// adopt ends a draft's life as one, and reports whether there was one.
func (s *Store) adopt(serial uint64) bool {
	s.drafts.Lock()
	defer s.drafts.Unlock()
	size, ok := s.drafts.sizes[serial]
	delete(s.drafts.sizes, serial)
	s.draftSize.Add(-size)
	return ok
}

// Draft writes a draft and maps it. A scratch file is not synced, and must never be put.
// It may be called on any goroutine.
func (s *Store) Draft(serial uint64, scratch bool, write func(io.Writer) error) Mapping {
	s.drafts.set(serial, 0)
	m := Mapping{Path: s.join(segmentKind.name(serial))}
	w, err := s.fs.Create(m.Path)
	if err == nil {
		counted := countingWriter{Writer: w}
		if err = write(&counted); err == nil && !scratch {
			err = w.Sync()
		}
		m.Size, err = counted.n, errors.Join(err, w.Close())
	}
	if m.Err = err; err == nil {
		m = s.mapSegment(SegmentEntry{Serial: serial, Size: m.Size})
	}
	if m.Err != nil {
		if m.Unmap != nil {
			m.Unmap()
		}
		s.Discard(serial)
		return Mapping{Err: m.Err}
	}
	s.drafts.set(serial, m.Size)
	s.draftSize.Add(m.Size)
	return m
}

// Discard removes a draft, if there is one. It may be called on any goroutine.
func (s *Store) Discard(serial uint64) {
	s.drafts.Lock()
	defer s.drafts.Unlock()
	if size, ok := s.drafts.sizes[serial]; ok {
		delete(s.drafts.sizes, serial)
		s.draftSize.Add(-size)
		_ = s.fs.Remove(s.join(segmentKind.name(serial))) // Or the next sweep does.
	}
}

type countingWriter struct {
	vfs.Writer
	n int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.n += int64(n)
	return n, err
}
