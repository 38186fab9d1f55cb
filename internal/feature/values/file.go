package values

import (
	"encoding/binary"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// fileHeader starts a file, whose blocks follow with nothing between.
var fileHeader = binary.LittleEndian.AppendUint32([]byte("mmgridVA"), fault.Format)

// A File is a mapped file of blocks.
type File struct {
	Serial uint64 // from 1, within a collection
	Path   string
	Image  []byte
	Unmap  func() // may be nil
	// Err is the first fault in it. Only a salvage restores a file that has one.
	Err error
	// Salvages has its blocks verified as they are restored, and the damaged ones left out.
	Salvages bool

	// readers counts those that are reading, and the store until it retires the file.
	readers atomic.Int64
}

func (f *File) acquire() bool {
	for n := f.readers.Load(); n > 0; n = f.readers.Load() {
		if f.readers.CompareAndSwap(n, n+1) {
			return true
		}
	}
	return false
}

func (f *File) release() {
	if f.readers.Add(-1) == 0 && f.Unmap != nil {
		f.Unmap()
	}
}

// files are a store's mapped files.
type files struct {
	mu         sync.Mutex
	current    []*File
	retired    []*File // that a snapshot may still read
	snapshots  int
	lastSerial uint64

	// The counts of what retention has changed and of compactions, which the log does not
	// have, and each count as of the last checkpoint.
	edits, saved, compactions, purged atomic.Uint64
}

// RestoreFile hands a file over to the store, which will unmap it.
func (s *Store) RestoreFile(f *File) error {
	if f.Err == nil && !slices.Equal(f.Image[:min(len(f.Image), len(fileHeader))], fileHeader) {
		f.Err = fault.Damaged(f.Path, "its header is not that of a file of values")
	}
	f.readers.Store(1)
	s.files.current, s.files.lastSerial = append(s.files.current, f), max(s.files.lastSerial, f.Serial)
	return f.Err
}

// locate points an image at a block of a file that has been restored.
func (fs *files) locate(im *image, serial, offset, size uint64) (found bool, _ error) {
	i := slices.IndexFunc(fs.current, func(f *File) bool { return f.Serial == serial })
	if i < 0 {
		return false, record.ErrMalformed
	}
	f := fs.current[i]
	im.file, im.offset = f, int(offset)
	if length := uint64(len(f.Image)); offset <= length && size <= length-offset {
		im.bytes, found = f.Image[offset:offset+size], true
	}
	if !f.Salvages && !found {
		return false, record.ErrMalformed
	} else if f.Salvages && checkBlock(im.bytes) != nil {
		if f.Err == nil {
			f.Err = im.damaged(record.ErrMalformed)
		}
		return false, nil
	}
	return true, nil
}

// HasUnsavedEdits reports whether history has changed in a way that only a checkpoint keeps.
func (s *Store) HasUnsavedEdits() bool {
	return s.files.edits.Load() != s.files.saved.Load() || s.files.compactions.Load() != s.files.purged.Load()
}

// hold keeps every file mapped until a call with -1.
func (fs *files) hold(snapshots int) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if fs.snapshots += snapshots; fs.snapshots == 0 {
		for _, f := range fs.retired {
			f.release()
		}
		fs.retired = nil
	}
}

func (fs *files) nextSerial() uint64 {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	fs.lastSerial++
	return fs.lastSerial
}

// keep retires all files but these.
func (fs *files) keep(kept []*File) {
	fs.hold(+1)
	defer fs.hold(-1)
	fs.mu.Lock()
	defer fs.mu.Unlock()
	for _, f := range fs.current {
		if !slices.Contains(kept, f) {
			fs.retired = append(fs.retired, f)
		}
	}
	fs.current = kept
}
